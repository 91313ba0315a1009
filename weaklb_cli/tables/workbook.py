"""The cells of one sheet of an Excel or OpenDocument workbook, as Python values."""

import contextlib
import io
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time
from typing import Any, NamedTuple

import pyarrow as pa

from weaklb_cli.errors import DataError, UsageError
from weaklb_cli.tables.archives import zip_parts
from weaklb_cli.tables.formats import load_library
from weaklb_cli.tables.limits import check_column_count, require_memory
from weaklb_cli.tables.names import folded, listing
from weaklb_cli.tables.portable import simplest

_BYTES_PER_CELL = 100  # In calamine, in Python and as text.
_FILLED_CELL = re.compile(rb' r="([A-Z]{1,3})(\d{1,9})"[^>/]*>')

_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^>]*)>")
_ODS_REPEATS = re.compile(rb'-repeated="(\d{1,18})"')


class Sheet(NamedTuple):
    name: str
    first_line: int  # The number of its first row, as a spreadsheet shows it.
    rows: list[list[Any]]  # Equally long. An empty cell is "", and so is an error such as #DIV/0!


def open_sheet(data: bytes, kind: str, name: str, wanted: str | None, packed_size: int) -> Sheet:
    """The `wanted` sheet, or else the only visible one that holds cells."""
    calamine = load_library("python_calamine", f"Reading {name}")
    if kind != "xls":
        data = _checked_copy(zip_parts(data, name, packed_size), name)
    with _reading(name, calamine), calamine.load_workbook(io.BytesIO(data)) as book:
        listed = [
            own for own in book.sheets_metadata if own.typ == calamine.SheetTypeEnum.WorkSheet
        ]
        if wanted is None:
            names = [own.name for own in listed if own.visible == calamine.SheetVisibleEnum.Visible]
        elif not (names := [own.name for own in listed if folded(own.name) == folded(wanted)]):
            known = listing([own.name for own in listed])
            raise UsageError(f"--sheet names {wanted!r}, but the sheets of {name} are {known}.")
        sheets = [sheet for sheet in map(book.get_sheet_by_name, names) if sheet.start]
        if len(sheets) > 1:
            known = listing([sheet.name for sheet in sheets])
            raise UsageError(f"{name} has several sheets: {known}. Choose one with --sheet.")
        if not sheets:
            raise DataError(f"{name} has no data rows.")
        [sheet] = sheets
        check_column_count(sheet.width, name)
        require_memory(_BYTES_PER_CELL * sheet.height * sheet.width, f"Reading {name}")
        return Sheet(sheet.name, sheet.start[0] + 1, sheet.to_python())


def typed_column(cells: Sequence[Any]) -> pa.ChunkedArray | None:
    """None unless the cells are all numbers, all dates or all truth values."""
    values = [None if cell == "" else cell for cell in cells]
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {bool}:
        return pa.chunked_array([values])
    if kinds and kinds <= {int, float}:
        floats = [None if value is None else float(value) for value in values]
        return simplest(pa.chunked_array([floats]))
    if kinds and kinds <= {date, datetime}:
        moments = [datetime.combine(own, time()) if type(own) is date else own for own in values]
        return simplest(pa.chunked_array([moments]))
    return None


def _checked_copy(parts: Mapping[str, bytes], name: str) -> bytes:
    """An archive of just these bytes, so that calamine unpacks no more than was counted."""
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as archive:
        for path, content in parts.items():
            archive.writestr(zipfile.ZipInfo(path), content)
            if "worksheets/" in path:
                _check_extent(*_xlsx_extent(content), name)
            elif path == "content.xml":
                _check_extent(*_ods_extent(content), name)
    return copy.getvalue()


def _check_extent(rows: int, columns: int, name: str) -> None:
    """calamine holds every cell up to the farthest, and ends the process if they do not fit."""
    purpose = f"{name} has cells as far as row {rows:,} and column {columns:,}, so reading it"
    require_memory(_BYTES_PER_CELL // 2 * rows * columns, purpose)


def _xlsx_extent(xml: bytes) -> tuple[int, int]:
    letters, rows = {b""}, 0
    for found in _FILLED_CELL.finditer(xml):
        letters.add(found[1])
        rows = max(rows, int(found[2]))
    last = max(letters, key=lambda own: (len(own), own))
    return rows, sum((letter - ord("A") + 1) * 26**at for at, letter in enumerate(last[::-1]))


def _ods_extent(xml: bytes) -> tuple[int, int]:
    """Here one tag may stand for any number of rows or cells."""
    rows = columns = row = column = 0
    for tag, attributes in map(re.Match.groups, _ODS_TAG.finditer(xml)):
        repeats = int(found[1]) if (found := _ODS_REPEATS.search(attributes)) else 1
        if tag == b"table":
            row = 0
        elif tag == b"table-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if b"value" in attributes:
                rows, columns = max(rows, row), max(columns, column)
    return rows, columns


@contextlib.contextmanager
def _reading(name: str, calamine: Any) -> Iterator[None]:
    try:
        yield
    except calamine.PasswordError:
        raise DataError(f"{name} has a password. Save a copy without one.") from None
    except BaseException as error:
        is_panic = type(error).__name__ == "PanicException"  # Rust's, which no module exports.
        if not (is_panic or isinstance(error, calamine.CalamineError | OSError | ValueError)):
            raise
        raise DataError(f"{name} is no whole workbook. Save it again, as xlsx or CSV.") from None
