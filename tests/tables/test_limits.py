import pandas as pd
import pyarrow as pa
import pytest

from tests.inputs import features_of, refusal, saved
from tests.tables.savers import PACKERS, saved_as
from weaklb_cli import allowance
from weaklb_cli.tables import limits


def test_too_many_columns_are_refused(tmp_path):
    line = ",".join(["1"] * (limits.MOST_COLUMNS + 1)) + "\n"
    assert "20,001 columns" in refusal(saved(tmp_path, 3 * line))


@pytest.mark.parametrize("rows_before", [0, 1000])
@pytest.mark.parametrize("length", [limits.LONGEST_CELL + 1, 3 * limits.LONGEST_ROW])
def test_a_long_cell_is_refused_with_its_line(tmp_path, rows_before, length):
    path = saved(tmp_path, "a,b\n" + "1,x\n" * rows_before + f"2,{'y' * length}\n")
    assert f"line {rows_before + 2}: a cell is longer" in refusal(path)


def test_the_longest_cell_is_the_same_in_parquet(tmp_path):
    def file_with(length):
        return saved(tmp_path, pa.table({"a": [1, 2], "b": ["x", "y" * length]}))

    assert features_of(file_with(limits.LONGEST_CELL)).outline.size == 2
    assert "column 'b': a cell is longer" in refusal(file_with(limits.LONGEST_CELL + 1))


@pytest.mark.parametrize("kind", [*PACKERS, "xlsx", "arrow", "zsav"])
def test_a_file_that_unpacks_out_of_all_proportion_is_refused(tmp_path, monkeypatch, kind):
    path = saved_as(kind, pd.DataFrame({"a": [1] * 2000, "b": "x" * 200}), tmp_path)
    assert features_of(path).outline.size == 2000
    monkeypatch.setattr(limits, "FREELY_UNPACKED", 1000)
    monkeypatch.setattr(limits, "MOST_GROWTH", 3)
    assert "unpack it first" in refusal(path)


@pytest.mark.parametrize(("free", "step"), [(1000, "Reading"), (500_000, "A run on 1,000 rows")])
def test_a_job_that_cannot_fit_is_refused(tmp_path, monkeypatch, free, step):
    monkeypatch.setattr(limits, "free_memory", lambda: free)
    assert refusal(saved(tmp_path, "a,b\n" + "1,2\n" * 1000)).startswith(step)


@pytest.mark.parametrize(
    ("membership", "folder", "limit_file", "used"),
    [
        ("0::/job/step", "job", "memory.max", "anon"),
        ("4:memory:/job/step", "memory/job", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_the_limit_of_an_enclosing_control_group_counts(
    tmp_path, monkeypatch, membership, folder, limit_file, used
):
    saved(tmp_path, "max\n", f"{folder}/step/{limit_file}")
    saved(tmp_path, "5000\n", f"{folder}/{limit_file}")
    saved(tmp_path, f"{used} 1000\nfile 3000\n", f"{folder}/memory.stat")
    monkeypatch.setattr(allowance, "_OWN_GROUPS", saved(tmp_path, membership, "own"))
    monkeypatch.setattr(allowance, "_GROUP_ROOT", tmp_path)
    assert limits.free_memory() == 4000
