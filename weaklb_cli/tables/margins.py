"""The rows of a CSV file or a sheet as a table: with names, without totals and empty columns."""

from functools import reduce

import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.errors import DataError, UsageError
from weaklb_cli.options import Options
from weaklb_cli.tables.amounts import is_amount
from weaklb_cli.tables.delimiter import SAMPLE_COLUMNS
from weaklb_cli.tables.header import Top
from weaklb_cli.tables.marks import VALUE_MARKS
from weaklb_cli.tables.names import column_names, folded
from weaklb_cli.tables.numbers import is_number
from weaklb_cli.tables.plain import count_true, matches
from weaklb_cli.tables.scan import Record
from weaklb_cli.tables.table import Table

_TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal"}
_SUBTOTAL = r"(?i)(^|\s)(sub-?)?totals?:?$|^(sub-?)?total\s|zwischensumme|\sergebnis$"
_SEARCHED_ROWS = 10_000


def named_table(
    cells: pa.Table, empty_rows: int, top: Top, first: Record, name: str, options: Options
) -> tuple[Table, list[int]]:
    """The table, and the places of its columns among the `cells`, which are trimmed text.

    `first` is the table's first line, and `empty_rows` were left out below it.
    """
    header = first.cells() if top.has_header else _given_names(cells, first, name, options)
    places = [at for at, text in enumerate(cells) if header[at] or text.null_count < len(text)]
    named = cells.rename_columns(column_names(header)).select(places)
    totals = int(_ends_in_totals(named))
    subtotals = _count_subtotals(named[: min(len(named) - totals, _SEARCHED_ROWS)])
    has_labels = not header[0] and any(header) and cells[0].null_count == 0
    notices = {
        f"{name}: all above the header in line {first.line} was skipped.": top.titles,
        f"{name}: rows of empty cells were skipped ({empty_rows:,}) and not counted.": empty_rows,
        f"{name}: the last row is labelled as a total, and was skipped.": totals,
        f"{name}: rows that look like subtotals ({subtotals:,}) count as records. "
        "If they are none, remove them.": subtotals,
    }
    table = Table(
        name=name,
        sha256="",
        format="csv",
        data=named.slice(0, len(named) - totals),
        with_totals=named if totals else None,
        has_types=False,
        names_are_guessed=top.is_guess,
        index_columns=tuple(named.column_names[:1]) if has_labels else (),
        skipped={
            "title_lines": first.line - 1,
            "empty_rows": empty_rows,
            "empty_columns": cells.num_columns - named.num_columns,
            "rows_of_totals": totals,
        },
        warnings=[*filter(None, [top.doubt]), *(text for text, holds in notices.items() if holds)],
    )
    return table, places


def _given_names(cells: pa.Table, first: Record, name: str, options: Options) -> list[str]:
    """Those of --names, which may pass over empty columns at the end."""
    names, width = list(options.names), cells.num_columns
    if len(names) > width or (
        names and any(text.null_count < len(text) for text in cells.columns[len(names) :])
    ):
        raise UsageError(f"--names gives {len(names):,} names, but {name} has {width:,} columns.")
    if names and list(map(folded, names)) == list(map(folded, first.cells(len(names)))):
        raise DataError(f"{name}, line {first.line} already holds the names. Leave out --names.")
    return names + [""] * (width - len(names))


def _ends_in_totals(table: pa.Table) -> bool:
    """Whether the last row holds only numbers and a label such as Total, which no other has."""
    if len(table) < 3:
        return False
    last = [(text, text[-1].as_py()) for text in table.columns[:SAMPLE_COLUMNS]]
    filled = [(text, cell) for text, cell in last if (cell or "").lower() not in VALUE_MARKS]
    words = [(text, cell) for text, cell in filled if not (is_number(cell) or is_amount(cell))]
    if len(words) != 1 or len(filled) == 1:
        return False
    text, label = words[0]
    return folded(label).rstrip(": ") in _TOTALS and count_true(pc.equal(text, label)) == 1


def _count_subtotals(table: pa.Table) -> int:
    """Rows with a label such as North Total, and a gap in a column that all other rows fill."""
    columns = table.columns[:SAMPLE_COLUMNS]
    if not (gaps := [text.is_null() for text in columns if text.null_count]):
        return 0
    is_labelled = reduce(pc.or_, (matches(text, _SUBTOTAL) for text in columns))
    return max(count_true(gap) * (not count_true(pc.and_not(gap, is_labelled))) for gap in gaps)
