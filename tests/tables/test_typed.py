"""Inputs whose columns have types: Parquet files, folders of them, and DataFrames."""

import hashlib
import uuid
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import PureWindowsPath

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

from tests.inputs import features_of, records_of, refusal, saved, warns
from weaklb_cli.errors import UsageError
from weaklb_cli.options import Options
from weaklb_cli.runner import Runner
from weaklb_cli.tables.folder import folder_checksum
from weaklb_cli.tables.pieces import open_pieces
from weaklb_cli.tables.read import read_table


def test_decimals_dictionaries_dates_and_nulls(tmp_path):
    table = pa.table(
        {
            "price": pa.array([Decimal("0.10"), Decimal("0.70"), Decimal("19.99")]),
            "count": pa.array([1, None, 3], pa.uint8()),
            "ratio": [1.0, 3.0, float("nan")],
            "day": [date(2020, 1, 1), None, date(2020, 1, 3)],
            "town": pa.array(["b", "a", None]).dictionary_encode(),
        }
    )
    assert records_of(features_of(saved(tmp_path, table), columns=table.column_names)) == {
        "price": [0.1, 0.7, 19.99],
        "count": [1, 2, 3],
        "ratio": [1, 3, 2],
        "day": [date(2020, 1, 1), date(2020, 1, 2), date(2020, 1, 3)],
        "town": ["b", "a", None],
    }


def test_dictionary_codes_may_differ_between_row_groups(tmp_path):
    towns, path = ["a", "b", "b", "a", "c", "a"], tmp_path / "groups.parquet"
    pyarrow.parquet.write_table(pa.table({"town": towns}), path, row_group_size=2)
    assert records_of(features_of(path, columns="town")) == {"town": towns}


@pytest.mark.parametrize("as_file", [False, True])
def test_a_pandas_index_is_used_only_if_asked_for(tmp_path, as_file):
    def source(index):
        frame = pd.DataFrame({"x": [1.0, 2.0, 4.0]}, index=index)
        return saved(tmp_path, pa.Table.from_pandas(frame)) if as_file else frame

    assert features_of(source([7, 3, 5])).outline.description["columns"] == ["x"]
    named = source(pd.Index([7, 3, 5], name="person"))
    assert features_of(named).outline.description["columns"] == ["x"]
    assert features_of(named, id_column="person").ids.to_pylist() == ["7", "3", "5"]


def test_numbers_stored_as_text_count_when_named():
    columns = {"x": [1, 2, 4], "mixed": [1, "2.5", None]}
    assert warns(features_of(columns), "'mixed' is stored as text")
    assert records_of(features_of(columns, columns="mixed")) == {"mixed": [1, 2.5, 1.75]}


def test_a_frame_is_left_alone_and_its_checksum_follows_its_values():
    frame = pd.DataFrame(np.array([[1.0, 2.0], [np.nan, 4.0], [5.0, 7.0]]))
    before, features = frame.copy(), features_of(frame)
    pd.testing.assert_frame_equal(frame, before)
    assert features.outline.description["columns"] == ["0", "1"]
    assert (
        features.outline.description["sha256"] == features_of(before).outline.description["sha256"]
    )
    assert (
        features.outline.description["sha256"]
        != features_of(before + 1).outline.description["sha256"]
    )


def test_a_folder_is_read_in_order_with_its_partitions_as_text(tmp_path):
    saved(tmp_path, pa.table({"x": [3.5]}), "zip=20095/part")
    saved(tmp_path, pa.table({"x": [1, 2]}), "zip=01234/part")
    saved(tmp_path, "", "_SUCCESS")
    features = features_of(tmp_path, columns="x,zip")
    assert records_of(features) == {"x": [1, 2, 3.5], "zip": ["01234", "01234", "20095"]}
    assert features.outline.description["detected"] == {"files": 2}


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("notes.txt", "hello", "notes.txt is not a whole Parquet file"),
        ("b", pa.table({"x": [1], "y": [2]}), "b.parquet has other columns"),
        ("b", pa.table({"x": ["one"]}), "column 'x' different types"),
    ],
)
def test_a_folder_of_unlike_files_is_refused(tmp_path, name, content, words):
    saved(tmp_path, pa.table({"x": [1, 2]}), "a")
    saved(tmp_path, content, name)
    assert words in refusal(tmp_path)


def test_unusable_inputs_are_refused(tmp_path):
    assert "without Parquet files" in refusal(tmp_path)
    path = saved(tmp_path, pa.table({"x": [1.0, float("inf")], "list": [[1], [2]]}))
    assert "row 1 (counting from 0), column 'x': the value is infinite" in refusal(path)
    assert "holds lists" in refusal(path, columns="list")
    assert "only to CSV" in refusal(path, UsageError, delimiter=";")
    assert refusal(path, UsageError, header=False).startswith("--no-header")
    assert "not a whole Parquet file" in refusal(saved(tmp_path, path.read_bytes()[:-9]))


BANDS = pd.cut([1, 2, 8, np.nan], [0, 5, 10])
MONTHS = pd.PeriodIndex(["2024-01", "2024-01", "2024-02", None], freq="M")


@pytest.mark.parametrize(
    ("column", "expected"),
    [(BANDS, ["(0.0, 5.0]", "(5.0, 10.0]", None]), (MONTHS, ["2024-01", "2024-02", None])],
)
def test_intervals_and_periods_are_text(column, expected):
    features = features_of({"x": [1, 2, 8, 9], "band": column}, strata="band")
    assert features.outline.strata.values["band"].to_pylist() == expected


def test_periods_in_parquet_are_text(tmp_path):
    pd.DataFrame({"x": [1, 2, 8, 9], "month": MONTHS}).to_parquet(path := tmp_path / "t.parquet")
    assert features_of(path, keep="month").kept["month"][0].as_py() == "2024-01"
    [piece] = open_pieces(path, Runner())[1]
    assert piece.read(["month"]).data["month"][0].as_py() == "2024-01"


@pytest.mark.parametrize(
    "column",
    [
        BANDS,
        pd.Categorical(MONTHS),
        pd.interval_range(0, 4),
        pd.Categorical([(1, 2), (1, 2), (3, 4), None]),
        pd.Categorical([1, "a", 2.5, None]),
        pd.to_timedelta([1, 2, 3, None], "D"),
        [1j, 2j, 3j, 4j],
        [{}, {}, {}, {}],
        [{1: 2}, {3}, object(), b"\xff"],
        [np.eye(2)] * 4,
        ["\ud800", 1, "b", None],
        [10**30, 1, 2, 3],
    ],
)
def test_an_unused_column_of_any_type_is_passed_over(column):
    features = features_of({"x": [1, 2, 8, 9], "other": column})
    assert features.outline.description["unused_columns"] == ["other"]


@pytest.mark.parametrize(
    "column",
    [
        pd.arrays.SparseArray([0, 2, 1]),
        pd.arrays.SparseArray([0, 2, np.nan]),
        np.array([0, 2, 1], ">f8"),
        np.array([0, 2, 1], np.longdouble),
        pd.Series([Decimal(0), 2.0, pd.NA], dtype=object),
    ],
)
def test_numbers_are_numbers_however_a_frame_holds_them(column):
    assert records_of(features_of({"x": column})) == {"x": [0, 2, 1]}


def test_mixed_values_are_not_forced_into_the_type_of_the_first():
    def source(*cells):
        return {"when": pd.Series(cells, dtype=object)}

    day, noon = date(2020, 1, 1), datetime(2020, 1, 2, 12)
    assert records_of(features_of(source(day, noon), columns="when"))["when"][1] == noon
    assert "row 1" in refusal(source(day, 45322, day), columns="when")
    assert "no zone" in refusal(source(noon.replace(tzinfo=UTC), noon), columns="when")


def test_levels_of_an_index_may_share_a_name():
    index = pd.MultiIndex.from_arrays([[1, 2], [3, 4]], names=["who", "who"])
    assert records_of(features_of(pd.DataFrame({"x": [1, 5]}, index))) == {"x": [1, 5]}


@pytest.mark.parametrize(
    ("column", "text"),
    [
        (pa.array([uuid.UUID(int=0).bytes, None], pa.uuid()), str(uuid.UUID(int=0))),
        (pa.array(["Köln".encode(), None]), "Köln"),
        (pa.array([Decimal("1.50"), None], pa.decimal32(5, 2)), "1.50"),
    ],
)
def test_uuids_unmarked_text_and_narrow_decimals_can_take_a_role(tmp_path, column, text):
    path = saved(tmp_path, pa.table({"x": [1, 2], "id": column, "group": column}))
    features = features_of(path, id_column="id", strata="group")
    assert (features.ids.to_pylist(), list(features.strata)) == ([text, None], [0, 1])


def test_the_times_of_spark_do_not_wrap_around(tmp_path):
    times, path = [datetime(9999, 12, 31), datetime(1500, 1, 1)], tmp_path / "spark.parquet"
    pyarrow.parquet.write_table(
        pa.table({"when": times}), path, use_deprecated_int96_timestamps=True, store_schema=False
    )
    assert records_of(features_of(path, columns="when")) == {"when": [t.date() for t in times]}
    [piece] = open_pieces(path, Runner())[1]
    assert piece.read(["when"]).data["when"].to_pylist() == times


def test_parts_may_store_text_in_different_ways(tmp_path):
    for part, kind in enumerate([pa.string(), pa.string_view(), pa.large_string()]):
        saved(tmp_path, pa.table({"town": pa.array(["Ely"], kind)}), str(part))
    saved(tmp_path, pa.table({"town": pa.nulls(1)}), "last")
    assert records_of(features_of(tmp_path, columns="town")) == {"town": ["Ely"] * 3 + [None]}


def test_every_row_of_a_folder_is_read_exactly_once(tmp_path):
    folder = saved(tmp_path, pa.table({"x": [1]}), "table/a").parent
    elsewhere = saved(tmp_path, pa.table({"x": [2]}), "elsewhere/b").parent
    (folder / "linked").symlink_to(elsewhere)
    assert records_of(features_of(folder)) == {"x": [1, 2]}
    (folder / "again").symlink_to(elsewhere)
    assert "read twice" in refusal(folder)


def test_a_folder_has_one_checksum_on_every_system_and_answers_to_its_former_one(tmp_path):
    digest = hashlib.sha256(saved(tmp_path, pa.table({"x": [1]}), "a/b").read_bytes()).digest()
    today, former = (
        hashlib.sha256(name + b"\0" + digest).hexdigest()
        for name in (b"a/b.parquet", b"a\\b.parquet")
    )
    assert folder_checksum({PureWindowsPath("a/b.parquet"): digest}) == today
    for known_as, checksum in [(None, today), ("0" * 64, today), (former, former)]:
        assert read_table(tmp_path, Options(), known_as=known_as).sha256 == checksum
        assert open_pieces(tmp_path, Runner(), known_as=known_as)[0].sha256 == checksum
