"""A CSV file in any dialect, as a table of text."""

from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.errors import DataError
from weaklb_cli.options import Options
from weaklb_cli.tables.charset import GUESSED, to_utf8
from weaklb_cli.tables.csv_body import Body, open_quote_error
from weaklb_cli.tables.delimiter import (
    ONE_COLUMN,
    SAMPLE_COLUMNS,
    declared_delimiter,
    detect_delimiter,
    may_be_spaced,
    sample_records,
)
from weaklb_cli.tables.header import find_top
from weaklb_cli.tables.limits import (
    LONGEST_CELL,
    LONGEST_ROW,
    check_column_count,
    long_cell_error,
    require_memory,
)
from weaklb_cli.tables.marks import VALUE_MARKS
from weaklb_cli.tables.numbers import has_leading_zeros, is_number, proven_decimals
from weaklb_cli.tables.plain import count_true
from weaklb_cli.tables.scan import Record, unpad_quotes
from weaklb_cli.tables.table import Table, column_names, folded
from weaklb_cli.workers import Workers

_TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal"}
_BYTES_PER_CELL = 12  # Its offset in Arrow, and the float that it may become.


def read_csv(data: bytes, name: str, options: Options, workers: Workers) -> Table:
    """The table, without its checksum."""
    data, encoding = to_utf8(data, name, options.encoding)
    declared, start = declared_delimiter(data)
    delimiter = options.delimiter or declared
    delimiter = delimiter or detect_delimiter(data[:LONGEST_ROW], start, options.decimal)
    data = unpad_quotes(data, delimiter)
    records = _first_records(data, delimiter, start, name)
    top = find_top(records, options, name)
    first = records[top.titles]
    if delimiter == ONE_COLUMN and may_be_spaced(records[top.titles :]):
        raise DataError(
            f"{name}: its spaces may separate columns or set off thousands. "
            "Give --delimiter space, or --delimiter tab to read it as one column."
        )
    _check_size(data, records[top.titles :], name)
    if fault := open_quote_error(data[: first.end], delimiter, name):
        raise fault  # Or else records would be published as part of a name.
    body = Body(
        name, data, first.end if top.has_header else first.start, delimiter, len(first.fields)
    )
    cells, empty_rows = body.parse(workers)
    named = _name_columns(cells, first.cells() if top.has_header else None, name)
    totals = int(_ends_in_totals(named))
    decimal = options.decimal or _usual_decimal(_clustered_columns(named, options))
    notices = {
        f"{name} is not UTF-8 and was read as {GUESSED}. If that is wrong, give --encoding.": (
            encoding == GUESSED and not options.encoding
        ),
        f"{name}: all above the header in line {first.line} was skipped.": top.titles,
        f"{name}: rows of empty cells were skipped ({empty_rows:,}) and not counted.": empty_rows,
        f"{name}: the last row is labelled as a total, and was skipped.": totals,
    }
    return Table(
        name=name,
        sha256="",
        format="csv",
        data=named.slice(0, len(named) - totals),
        has_types=False,
        names_are_guessed=top.is_guess,
        decimal=decimal,
        detected={
            "encoding": encoding,
            "delimiter": None if delimiter == ONE_COLUMN else delimiter,
            "decimal": decimal or ".",
            "header": top.has_header,
        },
        skipped={
            "title_lines": first.line - 1,
            "empty_rows": empty_rows,
            "empty_columns": cells.num_columns - named.num_columns,
            "total_rows": totals,
        },
        warnings=[*filter(None, [top.doubt]), *(text for text, holds in notices.items() if holds)],
        locate=partial(body.locate, rows=len(cells)),
    )


def _first_records(data: bytes, delimiter: str, start: int, name: str) -> list[Record]:
    top = data[:LONGEST_ROW]
    records = sample_records(top, delimiter, start)
    if not records:
        raise DataError(f"{name} is empty.")
    if len(records) > 1 and records[-1].end == len(top) < len(data):
        records.pop()  # It is cut off.
    for record in records:
        if max(map(len, record.fields)) > LONGEST_CELL:
            raise long_cell_error(f"{name}, line {record.line}")
    check_column_count(len(records[0].fields), name)
    return records


def _check_size(data: bytes, records: list[Record], name: str) -> None:
    width = len(records[0].fields)
    check_column_count(width, name)
    rows = len(data) * len(records) // (records[-1].end - records[0].start)
    require_memory(2 * len(data) + _BYTES_PER_CELL * rows * width, f"Reading {name}")


def _name_columns(cells: pa.Table, header: list[str] | None, name: str) -> pa.Table:
    """Columns that have neither a name nor a value are left out."""
    header = header or [""] * cells.num_columns
    named = cells.rename_columns(column_names(header, name))
    return named.select(
        [place for place, text in enumerate(cells) if header[place] or text.null_count < len(text)]
    )


def _ends_in_totals(table: pa.Table) -> bool:
    """Whether the last row holds only numbers and a label such as Total, which no other has."""
    if len(table) < 3:
        return False
    last = [(text, text[-1].as_py()) for text in table.columns[:SAMPLE_COLUMNS]]
    filled = [(text, cell) for text, cell in last if (cell or "").lower() not in VALUE_MARKS]
    words = [(text, cell) for text, cell in filled if not is_number(cell)]
    if len(words) != 1 or len(filled) == 1:
        return False
    text, label = words[0]
    return folded(label).rstrip(": ") in _TOTALS and count_true(pc.equal(text, label)) == 1


def _clustered_columns(table: pa.Table, options: Options) -> list[pa.ChunkedArray]:
    """Those that the options leave to be read as numbers. In any other, 1,2 may be a list."""
    chosen = set(map(folded, options.columns or table.column_names))
    others = [*options.exclude, *options.categorical, *options.strata, *options.keep]
    others += filter(None, (options.id_column, options.sensitive))
    chosen -= set(map(folded, others))
    return [table[name] for name in table.column_names if folded(name) in chosen]


def _usual_decimal(columns: list[pa.ChunkedArray]) -> str | None:
    """The decimal mark that the first rows prove. None if they prove neither or both."""
    proven: set[str] = set()
    for text in columns[:SAMPLE_COLUMNS]:
        cells = [cell for cell in text[:200].to_pylist() if (cell or "").lower() not in VALUE_MARKS]
        if 2 * sum(map(is_number, cells)) > len(cells) and not has_leading_zeros(text[:200], ()):
            proven |= proven_decimals(cells)
    return proven.pop() if len(proven) == 1 else None
