from datetime import date, datetime

import openpyxl
import pandas as pd
import pytest

from tests.inputs import features_of, records_of, refusal, saved, warns
from tests.tables.savers import saved_as, workbook_of, zipped
from weaklb_cli.errors import UsageError
from weaklb_cli.tables import limits
from weaklb_cli.tables.archives import zip_parts

PLAIN = [["a", "b"], [1.5, 2], [3, 4], [5, 6]]
CLEAN = {"a": [1.5, 3, 5], "b": [2, 4, 6]}


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ([["Staff"], ["Made in 2024"], [], *PLAIN], "line 4 was skipped"),
        ([[], *([None, *row] for row in PLAIN)], None),
        ([*PLAIN[:2], [], [" "], *PLAIN[2:]], "empty cells"),
        ([*PLAIN, ["Total", 12]], "total"),
        ([*PLAIN, ["Total", 12], [], ["Source: us"], [], ["* Provisional"]], "notes below row 5"),
        ([[" a ", "b"], ["1.5", "2"], [3, " 4 "], [5, "6"]], None),
        ([["a", "b"], ["1,5", 2], [3, 4], [5.0, 6]], None),
        ([["a", "b"], ["$1.50", 2], ["$3", 4], ["$5", 6]], "plain numbers"),
    ],
)
def test_an_ordinary_sheet_reads_as_the_clean_one(tmp_path, rows, warning):
    features = features_of(workbook_of(tmp_path, staff=rows))
    assert records_of(features) == CLEAN
    assert warns(features, warning) if warning else not features.outline.warnings


def test_the_decimal_mark_of_text_does_not_touch_real_numbers(tmp_path):
    path = workbook_of(tmp_path, s=[["a", "b", "c"], [1.234, "1,234", 1.234], [2, "950", "1,5"]])
    assert "--decimal" in refusal(path)
    expected = {"a": [1.234, 2], "b": [1.234, 950], "c": [1.234, 1.5]}
    assert records_of(features_of(path, decimal=",")) == expected
    assert "--decimal" in refusal(workbook_of(tmp_path, s=[["a"], ["71.130"], ["950"]]))


def test_dates_may_be_dates_or_text(tmp_path):
    days, noon = [date(2024, 2, 1), date(1950, 3, 4)], datetime(2024, 1, 2, 12)
    rows = [["a", "b", "c", "n"], [days[0], noon, days[0], 1], [days[1], days[1], "04/03/1950", 2]]
    path = workbook_of(tmp_path, s=rows)
    assert features_of(path).outline.description["columns"] == ["n"]
    read = records_of(features_of(path, columns="a,b,c", date_format="%d/%m/%Y"))
    assert read == {"a": days, "b": [noon, datetime(1950, 3, 4)], "c": days}


def test_a_fault_is_placed_by_the_row_of_the_sheet(tmp_path):
    rows = [[], ["a", "note"], [1, "two\nlines"], [], [2, "x"], ["12 SECRET", "y"]]
    message = refusal(workbook_of(tmp_path, s=rows))
    assert "row 6, column 'a': this is not a number" in message and "SECRET" not in message


def test_a_sheet_without_a_header(tmp_path):
    path = workbook_of(tmp_path, s=PLAIN[1:])
    assert warns(features_of(path), "--header")
    assert records_of(features_of(path, names="a,b")) == CLEAN


def test_several_sheets_need_the_option_unless_they_are_empty_or_hidden(tmp_path):
    other = [["x"], [1], [2]]
    path = workbook_of(tmp_path, hidden=["lists"], empty=[], staff=PLAIN, lists=other)
    assert features_of(path).outline.description["detected"] == {"sheet": "staff", "header": True}
    assert records_of(features_of(path, sheet="Lists")) == {"x": [1, 2]}
    assert "no data rows" in refusal(path, sheet="empty")
    assert "are 'empty', 'staff', 'lists'" in refusal(path, UsageError, sheet="stuff")
    path = workbook_of(tmp_path, staff=PLAIN, lists=other)
    assert "'staff', 'lists'. Choose one with --sheet" in refusal(path, UsageError)


def test_a_stray_cell_far_away_is_refused_before_it_fills_the_memory(tmp_path, monkeypatch):
    book = openpyxl.load_workbook(path := workbook_of(tmp_path, s=PLAIN))
    book.active["ZZ9000"].number_format = "0.0"
    book.save(path)
    monkeypatch.setattr(limits, "free_memory", lambda: 10**8)
    assert records_of(features_of(path)) == CLEAN
    book.active["ZZ9000"] = 1
    book.save(path)
    assert "as far as row 9,000 and column 702" in refusal(path)


@pytest.mark.parametrize("value", ["", 'office:value-type="float" office:value="1"'])
def test_repeated_cells_count_toward_the_memory_unless_they_are_empty(tmp_path, value):
    path = saved_as("ods", pd.DataFrame(CLEAN), tmp_path)
    more = (
        '<table:table-row table:number-rows-repeated="1000000">'
        f'<table:table-cell table:number-columns-repeated="16000" {value}/></table:table-row>'
    )
    parts, end = zip_parts(path.read_bytes(), "", 0), b"</table:table>"
    parts["content.xml"] = parts["content.xml"].replace(end, more.encode() + end)
    path.write_bytes(zipped(b"", **parts))
    if value:
        assert "as far as row 1,000,004 and column 16,000" in refusal(path)
    else:
        assert records_of(features_of(path)) == CLEAN


def test_another_office_file_is_no_workbook(tmp_path):
    assert "no whole workbook" in refusal(saved(tmp_path, b"\xd0\xcf\x11\xe0" + bytes(600)))
