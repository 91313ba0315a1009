import csv
from datetime import date

import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.inputs import saved
from weaklb_cli.errors import DataError
from weaklb_cli.tables.legend import Legend
from weaklb_cli.tables.write import read_written, write_table

TEXTS = st.text("=+-@'\" ,\t\r\n1.eNAé", max_size=5)
FLOATS = st.floats(allow_nan=False, allow_infinity=False)


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
@given(rows=st.lists(st.tuples(st.none() | TEXTS, FLOATS, st.dates()), min_size=1), name=TEXTS)
def test_a_table_reads_back_exactly(tmp_path_factory, suffix, rows, name):
    path = tmp_path_factory.getbasetemp() / f"written{suffix}"
    texts, floats, dates = zip(*rows, strict=True)
    table = pa.table({name: pa.array(texts, pa.string()), "x": floats, "day": dates})
    write_table(table, path)
    assert read_written(path, Legend(verbatim=[name])).to_pydict() == table.to_pydict()


def test_formulas_are_inert_and_negative_numbers_stay_numbers(tmp_path):
    risky = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\tx", " =1"]
    harmless = ["-5", "-1.5e3", "+49", "-", "a=b", "'quoted"]
    write_table(pa.table({"=name": risky + harmless, "x": [-2.5] * 12}), tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["'=name", "x"]
    assert rows == [[text, "-2.5"] for text in ["'" + text for text in risky] + harmless]


def test_plain_text_is_written_without_quotes(tmp_path):
    table = pa.table({"town": ["Köln", None], "x": [0.1, 2.0], "day": [date(2020, 1, 31)] * 2})
    write_table(table, tmp_path / "t.csv")
    expected = "town,x,day\nKöln,0.1,2020-01-31\n,2,2020-01-31\n"
    assert (tmp_path / "t.csv").read_bytes() == expected.encode()


def test_parquet_carries_neither_metadata_nor_unused_dictionary_values(tmp_path):
    frame = pd.DataFrame({"town": pd.Categorical(["a", "a"], categories=["a", "SECRET"])})
    frame.attrs["source"] = "SECRET"
    write_table(pa.Table.from_pandas(frame), path := tmp_path / "t.parquet")
    assert b"SECRET" not in path.read_bytes()
    assert not pyarrow.parquet.read_metadata(path).metadata
    assert read_written(path).schema == pa.schema({"town": pa.string()})


def test_a_folder_of_parts_reads_as_one_table(tmp_path):
    for part in (1, 0):
        write_table(pa.table({"x": [part]}), tmp_path / f"part-{part}.parquet")
    assert read_written(tmp_path).to_pydict() == {"x": [0, 1]}


def test_a_damaged_table_is_named_but_not_quoted(tmp_path):
    with pytest.raises(DataError, match=r"^table\.csv cannot be read as a table\.$"):
        read_written(saved(tmp_path, "a,b\nSECRET\n"))
