"""An input table as it was read, before any column is given a meaning."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from weaklb_cli.tables.codebook import Codebook


def row_label(row: int) -> str:
    return f"row {row} (counting from 0)"


@dataclass(frozen=True)
class Table:
    name: str  # Without folders; "stdin" for standard input and "dataframe" for a DataFrame.
    sha256: str  # Of the bytes as stored; of all parts of a folder; of a DataFrame's values.
    format: str  # Such as "csv", "parquet" or "xlsx". A DataFrame counts as "csv".
    data: pa.Table  # Names are unique and trimmed. Every column of a CSV file is text.
    has_types: bool = True  # False for CSV and sheets, where text may be how numbers are stored.
    names_are_guessed: bool = False  # They may be a record, which no message may show.
    index_columns: tuple[str, ...] = ()  # Row labels, which are used only if asked for.
    orders: dict[str, tuple[str, ...]] = field(default_factory=dict)  # Of ordered categoricals.
    codebook: Codebook = field(default_factory=dict)
    decimal: str | None = None  # The mark that was given or proven, which settles 1,234.
    detected: dict[str, Any] = field(default_factory=dict)  # JSON-ready: encoding, delimiter, ...
    skipped: dict[str, int] = field(default_factory=dict)  # Title lines, empty rows and columns.
    with_totals: pa.Table | None = None  # The data, had a row of totals not been skipped.
    warnings: list[str] = field(default_factory=list)
    locate: Callable[[int], str] = row_label  # Where a user finds a row, such as "line 12".

    def cell(self, row: int, column: str) -> str:
        """Where a user finds a cell, to begin an error with."""
        return f"{self.name}, {self.locate(row)}, column {column!r}"


class BadCell(Exception):
    """Raised by code that sees one column alone; its caller knows the place to name."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row
