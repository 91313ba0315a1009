"""What the rows near the top of a CSV file or a sheet are like, to compare a line with them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from weaklb_cli.tables.dates import is_date
from weaklb_cli.tables.delimiter import SAMPLE_COLUMNS, usual_width
from weaklb_cli.tables.marks import VALUE_MARKS
from weaklb_cli.tables.numbers import CURRENCIES, DECORATED_NUMBER, is_number
from weaklb_cli.tables.scan import Record

_ROWS = 50


@dataclass(frozen=True)
class Sample:
    width: int  # The usual number of fields.
    columns: list[tuple[str, ...]]  # The cells of the first columns. Empty if there is no row.
    marks: frozenset[str]

    @classmethod
    def of(cls, records: list[Record], given_marks: Sequence[str]) -> "Sample":
        width = usual_width(records)
        rows = [record for record in records[1:] if len(record.fields) == width][-_ROWS:]
        columns = list(zip(*(row.cells(SAMPLE_COLUMNS) for row in rows), strict=True))
        return cls(width, columns, VALUE_MARKS | {mark.lower() for mark in given_marks})

    @cached_property
    def used(self) -> list[int]:
        """The places of the columns that are not empty."""
        return [place for place, cells in enumerate(self.columns) if any(cells)]

    @cached_property
    def typed(self) -> list[int]:
        """The places of the columns that mostly hold numbers or dates."""
        return [place for place, cells in enumerate(self.columns) if self._holds_values(cells)]

    def fits(self, record: Record) -> bool:
        return len(record.fields) == self.width

    def typed_cells(self, cells: list[str]) -> list[str]:
        return [cells[place] for place in self.typed]

    def is_missing(self, cell: str) -> bool:
        return cell.lower() in self.marks

    def is_word(self, cell: str) -> bool:
        return not (self.is_missing(cell) or is_value(cell) or re.match(DECORATED_NUMBER, cell))

    def are_names(self, cells: list[str]) -> bool:
        """Words where the rows have numbers and dates; beside words, years are names too."""
        above = self.typed_cells(cells)
        values = list(filter(is_value, above))
        are_years = len(set(values)) == len(values) > 1 and all(map(is_year, values))
        return (are_years or not values) and any(map(self.is_word, above))

    def _holds_values(self, cells: Sequence[str]) -> bool:
        filled = [cell for cell in cells if not self.is_missing(cell)]
        return 0 < len(filled) >= 2 * sum(map(self.is_word, filled))


def is_value(cell: str) -> bool:
    """Whether the cell is a date, a number or an amount of money."""
    return is_date(cell) or is_number(re.sub(f"[{CURRENCIES}]", "", cell, count=1).strip())


def is_year(cell: str) -> bool:
    return re.fullmatch(r"(19|20)\d\d", cell) is not None
