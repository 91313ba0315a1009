"""A CSV file in any dialect, as a table of text."""

from dataclasses import replace
from functools import partial

import pyarrow as pa

from weaklb_cli.errors import DataError
from weaklb_cli.options import Options
from weaklb_cli.tables.csv_body import Body, open_quote_error
from weaklb_cli.tables.delimiter import (
    ONE_COLUMN,
    SAMPLE_COLUMNS,
    declared_delimiter,
    detect_delimiter,
    even_out_header,
    refuse_hidden_columns,
    sample_records,
)
from weaklb_cli.tables.header import Top, find_top, has_row_labels
from weaklb_cli.tables.limits import (
    LONGEST_CELL,
    LONGEST_ROW,
    check_column_count,
    long_cell_error,
    require_memory,
)
from weaklb_cli.tables.margins import named_table
from weaklb_cli.tables.marks import VALUE_MARKS
from weaklb_cli.tables.names import folded, names_by_flag
from weaklb_cli.tables.numbers import has_leading_zeros, is_number, proven_decimals
from weaklb_cli.tables.scan import Record, unpad_quotes
from weaklb_cli.tables.table import Table
from weaklb_cli.workers import Workers

_SAMPLE_ROWS = 200
_BYTES_PER_CELL = 12  # Its offset in Arrow, and the float that it may become.


def read_csv(data: bytes, name: str, options: Options, workers: Workers) -> Table:
    """`data` is UTF-8."""
    body, top, first = _find_body(data, name, options)
    cells, empty_rows = body.parse(workers)
    table, _ = named_table(cells, empty_rows, top, first, name, options)
    decimal, doubt = _settle_decimal(table.data, body, options)
    return replace(
        table,
        decimal=decimal,
        detected={
            "delimiter": None if body.delimiter == ONE_COLUMN else body.delimiter,
            "decimal": decimal or ".",
            "header": top.has_header,
        },
        warnings=[*table.warnings, *filter(None, [doubt])],
        locate=partial(body.locate, rows=len(cells)),
    )


def _find_body(data: bytes, name: str, options: Options) -> tuple[Body, Top, Record]:
    """The rows, what stands above them, and the table's first line."""
    declared, start = declared_delimiter(data)
    delimiter = options.delimiter or declared
    delimiter = delimiter or detect_delimiter(data[:LONGEST_ROW], start, options.decimal)
    data = unpad_quotes(data, delimiter)
    records = _first_records(data, delimiter, start, name)
    if options.header is not False:
        records = even_out_header(records)
    if lacks_name := options.header is not False and has_row_labels(records, data):
        records[0] = records[0]._replace(fields=[b"", *records[0].fields])
    top = find_top(records, options, name)
    if lacks_name:
        doubt = f"{name}: rows have one field more than the header, so their first is a row label."
        top = replace(top, doubt=doubt)
    first = records[top.titles]
    if delimiter == ONE_COLUMN:
        refuse_hidden_columns(records[top.titles :], name)
    _check_size(data, records[top.titles :], name)
    if fault := open_quote_error(data[: first.end], delimiter, name):
        raise fault  # Or else records would be published as part of a name.
    start = first.end if top.has_header else first.start
    return Body(name, data, start, delimiter, len(first.fields)), top, first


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


def _settle_decimal(table: pa.Table, body: Body, options: Options) -> tuple[str | None, str | None]:
    """The mark that is given or that the first rows prove, unless they prove both; a warning."""
    if options.decimal:
        return options.decimal, None
    numbers = [cell for text in _clustered_columns(table, options) for cell in _numbers_in(text)]
    proven = proven_decimals(numbers)
    if not proven and body.delimiter in "\t|" and any("." in cell for cell in numbers):
        return None, (
            f"{body.name}: the point in numbers such as 1.234 was read as a decimal point. "
            "If it sets off thousands, give --decimal ,"
        )
    return proven.pop() if len(proven) == 1 else None, None


def _clustered_columns(table: pa.Table, options: Options) -> list[pa.ChunkedArray]:
    """The first that the options leave to be read as numbers. In any other, 1,2 may be a list."""
    chosen = set(map(folded, options.columns or table.column_names))
    for flag, names in names_by_flag(options).items():
        if flag not in ("--columns", "--column-weight", "--min-size-column"):
            chosen -= set(map(folded, names))
    return [table[name] for name in table.column_names if folded(name) in chosen][:SAMPLE_COLUMNS]


def _numbers_in(text: pa.ChunkedArray) -> list[str]:
    """The first numbers of a column that mostly holds numbers."""
    head = text[:_SAMPLE_ROWS]
    cells = [cell for cell in head.to_pylist() if (cell or "").lower() not in VALUE_MARKS]
    numbers = list(filter(is_number, cells))
    return numbers if 2 * len(numbers) > len(cells) and not has_leading_zeros(head, ()) else []
