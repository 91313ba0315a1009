"""A table as a workbook that holds nothing else, and back."""

import io
import re
from datetime import datetime
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.errors import DataError
from weaklb_cli.tables.archives import zip_parts
from weaklb_cli.tables.formats import load_library
from weaklb_cli.tables.legend import Legend
from weaklb_cli.tables.portable import storable
from weaklb_cli.tables.workbook import open_sheet, typed_column

SHEET_PART = "xl/worksheets/sheet1.xml"
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT = 1_048_575, 16_384, 32_767
_EARLIEST = datetime(1900, 3, 1)  # Excel takes 1900 for a leap year, and other programs do not.
_DAYS_TO_1970 = 25_569
_CREATED = datetime(1980, 1, 1)  # Equal tables give equal files.
_DATE_FORMATS = {
    pa.date32(): "yyyy-mm-dd",
    pa.timestamp("s"): "yyyy-mm-dd hh:mm:ss",
    pa.timestamp("ms"): "yyyy-mm-dd hh:mm:ss.000",
}


class _Exact(float):
    """XlsxWriter prints 16 digits, and a double may need 17."""

    def __format__(self, style: str) -> str:
        return repr(float(self)).removesuffix(".0")


def check_sheet_size(rows: int, columns: int) -> None:
    if rows > _MOST_ROWS or columns > _MOST_COLUMNS:
        raise DataError(
            f"A sheet holds {_MOST_ROWS:,} rows and {_MOST_COLUMNS:,} columns, too few for this "
            "release. Choose another --format."
        )


def xlsx_bytes(table: pa.Table, title: str, legend: Legend) -> bytes:
    check_sheet_size(*table.shape)
    file = io.BytesIO()
    library = load_library("xlsxwriter", "--format xlsx")
    book = library.Workbook(file, {"in_memory": True, "use_zip64": True})
    book.set_properties({"created": _CREATED})
    sheet, bold = book.add_worksheet(title), book.add_format({"bold": True})
    sheet.freeze_panes(1, 0)
    for place, name in enumerate(table.column_names):
        column = storable(table[name], _EARLIEST, is_verbatim=name in legend.verbatim)
        sheet.write_string(0, place, name, bold)
        _write_column(book, sheet, place, name, column)
    book.close()
    return file.getvalue()


def read_xlsx(data: bytes, name: str) -> pa.Table:
    header, *rows = open_sheet(data, "xlsx", name, None, len(data)).rows
    # calamine leaves out blank rows at the end, which are records too.
    xml = zip_parts(data, name, len(data)).get(SHEET_PART, b"")
    rows += [[""] * len(header)] * (len(re.findall(rb"<row ", xml)) - 1 - len(rows))
    columns = [_read_column([row[place] for row in rows]) for place in range(len(header))]
    return pa.table(columns, names=list(map(str, header)))


def _read_column(cells: list[Any]) -> pa.ChunkedArray:
    if (typed := typed_column(cells)) is not None:
        return typed
    return pa.chunked_array([[None if cell == "" else cell for cell in cells]], pa.string())


def _write_column(book: Any, sheet: Any, place: int, name: str, column: pa.ChunkedArray) -> None:
    is_text, pattern = column.type == pa.string(), _DATE_FORMATS.get(column.type, "")
    if is_text and (pc.max(pc.utf8_length(column)).as_py() or 0) > _LONGEST_TEXT:
        raise DataError(f"Column {name!r} holds text too long for a cell. Choose another --format.")
    # As "@", text also stays text when its cell is edited.
    style = book.add_format({"num_format": "@" if is_text else pattern or "General"})
    sheet.set_column(place, place, 2 + min(40, max(10, len(name), len(pattern))))
    if pattern:
        milliseconds = column.cast(pa.timestamp("ms")).cast(pa.int64()).cast(pa.float64())
        column = pc.add(pc.divide(milliseconds, 86_400_000), _DAYS_TO_1970)
    for row, value in enumerate(column.to_pylist(), 1):
        if value is None:
            sheet.write_blank(row, place, None, style)
        elif is_text:
            sheet.write_string(row, place, value, style)
        else:
            sheet.write_number(row, place, _Exact(value), style)
