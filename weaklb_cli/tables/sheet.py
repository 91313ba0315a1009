"""A sheet as a table. Its header, titles and totals are found as those of a CSV file are."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import pyarrow as pa

from weaklb_cli.errors import DataError
from weaklb_cli.options import Options
from weaklb_cli.tables.delimiter import SAMPLE_RECORDS
from weaklb_cli.tables.header import find_top
from weaklb_cli.tables.limits import check_cell_sizes
from weaklb_cli.tables.margins import named_table
from weaklb_cli.tables.numbers import proven_decimals
from weaklb_cli.tables.plain import trimmed
from weaklb_cli.tables.sample import is_value
from weaklb_cli.tables.scan import Record
from weaklb_cli.tables.table import Table
from weaklb_cli.tables.workbook import open_sheet, typed_column

_MOST_NOTES = 20

Rows = dict[int, list[Any]]  # Those that are not blank, by their number in the sheet.


def read_sheet(data: bytes, kind: str, name: str, options: Options, packed_size: int) -> Table:
    """A column of numbers or of dates has that type. Any other is text, as in a CSV file."""
    sheet = open_sheet(data, kind, name, options.sheet, packed_size)
    numbered = enumerate(sheet.rows, sheet.first_line)
    rows = {line: row for line, row in numbered if any(map(_is_filled, row))}
    if not rows:
        raise DataError(f"{name} has no data rows.")
    notes = _count_notes(rows)
    lines = list(rows)[: len(rows) - notes]
    records = [_as_record(line, rows[line]) for line in lines[:SAMPLE_RECORDS]]
    top = find_top(records, options, name)
    if not (lines := lines[top.titles + top.has_header :]):
        raise DataError(f"{name} has no data rows.")

    columns = list(zip(*map(rows.get, lines), strict=True))
    cells = pa.table({str(at): _as_text(own, options) for at, own in enumerate(columns)})
    empty_rows = lines[-1] - lines[0] + 1 - len(lines)
    table, places = named_table(cells, empty_rows, top, records[top.titles], name, options)
    typed = (typed_column(columns[place][: len(table.data)]) for place in places)
    settled = [text if own is None else own for own, text in zip(typed, table.data, strict=True)]
    notice = f"{name}: the notes below row {lines[-1]} were skipped."
    table = replace(
        table,
        format=kind,
        data=pa.table(settled, names=table.data.column_names),
        detected={"sheet": sheet.name, "header": top.has_header},
        skipped=table.skipped | {"note_lines": notes},
        warnings=table.warnings + [notice] * bool(notes),
        locate=lambda row: f"row {lines[row]}",
    )
    check_cell_sizes(table)
    return table


def _is_filled(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def _count_notes(rows: Rows) -> int:
    """The last rows, if each is one text, and an empty row parts them from wider ones."""
    lines, notes = list(rows)[::-1], 0
    for count, line in enumerate(lines[: _MOST_NOTES + 1]):
        cell, *others = filter(_is_filled, rows[line])
        if others:
            return notes
        if not isinstance(cell, str) or is_value(cell):
            break
        if line - 1 not in rows:
            notes = count + 1
    return 0


def _as_record(line: int, row: list[Any]) -> Record:
    return Record(line, 0, 0, [_spelled(cell).encode() for cell in row])


def _as_text(cells: Sequence[Any], options: Options) -> pa.ChunkedArray:
    """Numbers and dates are spelled like those that the column stores as text."""
    texts = {cell.strip() for cell in cells if isinstance(cell, str) and "," in cell}
    decimal = options.decimal or ("," if proven_decimals(texts) == {","} else ".")
    pattern = options.date_format if "%Y" in (options.date_format or "") else None
    return trimmed(pa.chunked_array([[_spelled(own, decimal, pattern) for own in cells]]))


def _spelled(cell: Any, decimal: str = ".", date_format: str | None = None) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    return cell.strftime(date_format) if date_format and type(cell) is date else str(cell)
