"""Every format that is read gives the same release, and fails in plain words."""

import gzip
import sys
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from tests.command import refusal_of, release_of, tables_in
from tests.inputs import features_of, records_of, refusal, saved
from tests.tables.savers import PACKERS, SAVERS, saved_as, zipped
from weaklb_cli.errors import NeedsWholeTable, UsageError
from weaklb_cli.layout import default_format
from weaklb_cli.release.destination import default_output
from weaklb_cli.runner import Runner
from weaklb_cli.tables.pieces import open_pieces

OPTIONS = (
    "-B 3 --effort none --format csv --missing keep --columns age,pay,born,town --strata zip "
    "--id-column id --keep visits,note"
)
OTHERS = [kind for kind in (*SAVERS, *PACKERS) if kind != "csv"]


def people(rows=24):
    generator = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "id": 10**12 + 7 * generator.permutation(rows),
            "age": generator.integers(18, 90, rows),
            "pay": np.where(np.arange(rows) == 5, np.nan, generator.integers(9999, size=rows) / 4),
            "born": [date(1940, 1, 1) + timedelta(401 * row) for row in range(rows)],
            "town": generator.choice(["Köln", "Le Mans", "Oslo"], rows),
            "zip": ["02138", "94110"] * (rows // 2),
            "visits": generator.integers(5, size=rows),
            "note": generator.choice(["a", "b c", None], rows),
        }
    )


@pytest.fixture(scope="module")
def from_csv(tmp_path_factory):
    source = saved_as("csv", people(), tmp_path_factory.mktemp("csv"))
    return tables_in(release_of(source, OPTIONS).folder)


@pytest.mark.parametrize("kind", OTHERS)
def test_one_table_in_every_format_gives_the_same_release(tmp_path, from_csv, kind):
    source = saved_as(kind, people(), tmp_path).rename(tmp_path / "its name tells nothing")
    assert tables_in(release_of(source, OPTIONS).folder) == from_csv


@pytest.mark.parametrize("kind", OTHERS)
def test_the_release_has_the_format_of_the_input_if_that_can_be_written(tmp_path, kind):
    described = features_of(saved_as(kind, people(4), tmp_path)).outline.description
    same = {"zsav": "sav"} | {own: own for own in ("parquet", "xlsx", "dta", "sav")}
    assert default_format(described["format"]) == same.get(kind, "csv")


@pytest.mark.parametrize("kind", OTHERS)
def test_a_file_that_is_cut_off_is_refused(tmp_path, kind):
    path = saved_as(kind, people(), tmp_path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3 - 5])
    assert refusal(path).startswith(path.name)


@pytest.mark.parametrize("kind", ["xlsx", "dta", "arrow", "jsonl", "zip"])
def test_a_cluster_refuses_all_but_parquet_by_name(tmp_path, kind):
    with pytest.raises(NeedsWholeTable, match="not Parquet, which --scheduler needs"):
        open_pieces(saved_as(kind, people(4), tmp_path), Runner())


@pytest.mark.parametrize("options", ["--format xlsx", "--format sav", "--sheet a", "--names a"])
def test_a_cluster_refuses_the_options_of_other_formats(table, options):
    error = refusal_of(table, f"-B 3 --scheduler local {options}", code=2)
    assert options.split()[0] in error and "cannot be distributed" in error


@pytest.mark.parametrize(
    ("kind", "options", "module", "extra"),
    [
        ("ods", "", "python_calamine", "excel"),
        ("xpt", "", "pyreadstat", "stats"),
        ("csv", "--format xlsx", "xlsxwriter", "excel"),
        ("csv", "--format dta", "pyreadstat", "stats"),
    ],
)
def test_an_absent_library_gives_its_install_command_before_the_work(
    tmp_path, monkeypatch, kind, options, module, extra
):
    source = saved_as(kind, people(4), tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setattr("weaklb_cli.pipeline.solve", None)
    assert f"pip install 'weaklb[{extra}]'" in refusal_of(source, f"-B 3 {options}", code=2)


@pytest.mark.parametrize(
    ("kind", "given"),
    [
        ("csv", {"sheet": "a"}),
        ("xlsx", {"delimiter": ";"}),
        ("xlsx", {"encoding": "cp1252"}),
        ("dta", {"names": "a,b"}),
        ("jsonl", {"header": True}),
    ],
)
def test_an_option_for_another_format_is_refused(tmp_path, kind, given):
    message = refusal(saved_as(kind, people(4), tmp_path), UsageError, **given)
    assert message.startswith(f"--{next(iter(given))} applies only to")


def test_an_archive_holds_one_table(tmp_path):
    text = b"a\n1\n2\n"
    from_a_mac = zipped(text, **{"__MACOSX/folder/._table.csv": "x", "folder/.DS_Store": "x"})
    assert records_of(features_of(saved(tmp_path, from_a_mac))) == {"a": [1, 2]}
    assert "holds 2 files" in refusal(saved(tmp_path, zipped(text, notes="x")))
    assert "packed twice" in refusal(saved(tmp_path, gzip.compress(zipped(text))))
    workbook = saved_as("xlsx", pd.DataFrame({"a": [1, 2]}), tmp_path).read_bytes()
    assert records_of(features_of(saved(tmp_path, zipped(workbook)))) == {"a": [1, 2]}
    assert default_output("staff.csv.zst").name == "staff-anonymized"


def test_json_lines_may_differ_in_keys_and_types(tmp_path):
    lines = '{"a": 1, "b": "007", "c": [1]}\r\n\r\n{"b": 7, "a": 2.5}\n{"a": null, "d": {"e": 1}}'
    features = features_of(saved(tmp_path, lines.encode("utf-16")), keep="b")
    assert records_of(features) == {"a": [1, 2.5, 1.75]}
    assert features.kept["b"].to_pylist() == ["007", "7", None]
    assert "line 4, column 'a'" in refusal(saved(tmp_path, lines), missing="error")
    message = refusal(saved(tmp_path, lines + '\n{"a": SECRET}'))
    assert "line 5" in message and "SECRET" not in message


def test_an_arrow_file_keeps_its_index_and_the_order_of_its_levels(tmp_path):
    sizes = pd.Categorical(["S", "L"], ["S", "M", "L"], ordered=True)
    frame = pd.DataFrame({"x": [1, 2], "size": sizes}, pd.Index([9, 4], name="who"))
    path = saved_as("arrow", frame, tmp_path)
    assert features_of(path).outline.description["columns"] == ["x"]
    assert features_of(path, columns="size").outline.description["kinds"] == {"size": "ordinal"}


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_parquet_text_in_a_delta_encoding_is_read(tmp_path, encoding):
    columns, path = {"x": [1, 2], "town": ["Ely", "Rye"]}, tmp_path / "table.parquet"
    pa.parquet.write_table(
        pa.table(columns), path, use_dictionary=False, column_encoding={"town": encoding}
    )
    assert records_of(features_of(path, columns="x,town")) == columns
