import json

import pandas as pd
import pytest

from tests.command import random_columns, release_of, tables_in, weaklb
from weaklb_cli import anonymize, pipeline
from weaklb_cli.errors import CheckError, DataError, UsageError


def test_a_frame_and_a_path_give_the_release_of_the_command(table):
    expected = release_of(table, "-B 4 --epsilon 1/3 --columns x,z")
    frame = pd.DataFrame(random_columns(), index=range(60, 0, -1))
    before = frame.copy()
    for name, source in {"frame": frame, "path": table, "text": str(table)}.items():
        result = anonymize(source, min_size=4, epsilon=1 / 3, columns=["x", "z"])
        result.write(table.with_name(name))
        assert tables_in(table.with_name(name)) == tables_in(expected.folder)
        assert result.report == json.loads(
            (table.parent / name / "private/report.json").read_text()
        )
        for part in ("representatives", "assignments"):
            pd.testing.assert_frame_equal(
                getattr(result, part), expected.table(part), check_dtype=False
            )
        assert result.microdata is None
    pd.testing.assert_frame_equal(frame, before)


def test_the_frame_may_be_edited_before_the_result_is_written(tmp_path):
    frame = pd.DataFrame(random_columns())
    result = anonymize(frame, min_size=3, effort="none", keep="z")
    frame.iloc[0] = 1e6
    result.write(tmp_path / "release")
    assert pd.read_csv(tmp_path / "release/public/microdata.csv").max(axis=None) < 10


def test_kept_whole_numbers_lose_no_digits():
    large = 2**53 + 1
    frame = pd.DataFrame({"x": [1, 2, 6], "n": pd.array([large, None, large], "Int64")})
    microdata = anonymize(frame, min_size=3, keep="n").microdata
    assert microdata.to_dict("list") == {"x": [3, 3, 3], "n": [large, large, None]}


def test_output_writes_and_force_replaces(table):
    folder = table.with_name("release")
    result = anonymize(table, min_size=3, output=folder)
    with pytest.raises(UsageError, match="--force"):
        result.write(folder)
    anonymize(table, min_size=30, output=folder, force=True)
    assert len(pd.read_csv(folder / "public/representatives.csv")) <= 2
    assert weaklb("verify", folder, "--input", table).code == 0


def test_warnings_are_logged(table, caplog):
    warnings = anonymize(table, min_size=2).report["warnings"]
    assert warnings == [own.message for own in caplog.records if own.name == "weaklb"] != []


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({}, UsageError),
        ({"min_size": 3, "k": 2}, UsageError),
        ({"min_size": 3, "force": True}, UsageError),
        ({"min_size": 3, "json": True}, UsageError),
        ({"min_size": 61}, DataError),
    ],
)
def test_errors(table, options, error):
    with pytest.raises(error):
        anonymize(table, **options)


def test_only_tables_are_taken():
    with pytest.raises(UsageError, match="DataFrame"):
        anonymize([[1], [2], [3]], min_size=3)


def test_a_result_that_breaks_the_promise_is_never_returned(table, monkeypatch):
    solve = pipeline.solve

    def with_bound_2(problem, settings):
        problem.min_sizes[:] = 2
        outcome = solve(problem, settings)
        problem.min_sizes[:] = 5
        return outcome

    monkeypatch.setattr(pipeline, "solve", with_bound_2)
    with pytest.raises(CheckError):
        anonymize(table, min_size=5)
    assert weaklb("anonymize", table, "-B", 5, "-o", table.with_name("release")).code == 1
    assert list(table.parent.iterdir()) == [table]
