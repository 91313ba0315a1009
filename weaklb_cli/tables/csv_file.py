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
    even_out_header,
    refuse_hidden_columns,
    sample_records,
)
from weaklb_cli.tables.header import Top, find_top
from weaklb_cli.tables.limits import (
    LONGEST_CELL,
    LONGEST_ROW,
    check_column_count,
    long_cell_error,
    require_memory,
)
from weaklb_cli.tables.marks import VALUE_MARKS
from weaklb_cli.tables.names import column_names, folded, names_by_flag
from weaklb_cli.tables.numbers import has_leading_zeros, is_number, proven_decimals
from weaklb_cli.tables.plain import count_true
from weaklb_cli.tables.scan import Record, unpad_quotes
from weaklb_cli.tables.table import Table
from weaklb_cli.workers import Workers

_TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal"}
_SAMPLE_ROWS = 200
_BYTES_PER_CELL = 12  # Its offset in Arrow, and the float that it may become.


def read_csv(data: bytes, name: str, options: Options, workers: Workers) -> Table:
    """The table, without its checksum."""
    data, encoding = to_utf8(data, name, options.encoding)
    body, top, first = _find_body(data, name, options)
    cells, empty_rows = body.parse(workers)
    header = first.cells() if top.has_header else [""] * body.width
    named = _name_columns(cells, header, name)
    totals = int(_ends_in_totals(named))
    decimal, decimal_doubt = _settle_decimal(named, body, options)
    has_labels = not header[0] and any(header) and cells[0].null_count == 0
    notices = {
        f"{name} is not UTF-8 and was read as {GUESSED}. If that is wrong, give --encoding.": (
            encoding == GUESSED and not options.encoding
        ),
        f"{name}: all above the header in line {first.line} was skipped.": top.titles,
        f"{name}: rows of empty cells were skipped ({empty_rows:,}) and not counted.": empty_rows,
        f"{name}: the last row is labelled as a total, and was skipped.": totals,
    }
    warnings = [top.doubt, decimal_doubt, *(text for text, holds in notices.items() if holds)]
    return Table(
        name=name,
        sha256="",
        format="csv",
        data=named.slice(0, len(named) - totals),
        has_types=False,
        names_are_guessed=top.is_guess,
        index_columns=tuple(named.column_names[:1]) if has_labels else (),
        decimal=decimal,
        detected={
            "encoding": encoding,
            "delimiter": None if body.delimiter == ONE_COLUMN else body.delimiter,
            "decimal": decimal or ".",
            "header": top.has_header,
        },
        skipped={
            "title_lines": first.line - 1,
            "empty_rows": empty_rows,
            "empty_columns": cells.num_columns - named.num_columns,
            "rows_of_totals": totals,
        },
        warnings=list(filter(None, warnings)),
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
    top = find_top(records, options, name)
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


def _name_columns(cells: pa.Table, header: list[str], name: str) -> pa.Table:
    """Columns that have neither a name nor a value are left out."""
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
