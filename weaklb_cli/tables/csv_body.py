"""The rows of a CSV file, parsed by Arrow, with errors that give a line and quote nothing."""

from dataclasses import dataclass
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from weaklb_cli.errors import DataError
from weaklb_cli.tables.limits import LONGEST_CELL, LONGEST_ROW, long_cell_error
from weaklb_cli.tables.plain import any_matches, count_true, trimmed
from weaklb_cli.tables.scan import Record, count_line_ends, find_open_quote, line_at, scan_records
from weaklb_cli.workers import Workers

_PADDING = (b" ", b"\t", b"\xa0")


def open_quote_error(data: bytes, delimiter: str, name: str) -> DataError | None:
    line = find_open_quote(data, delimiter)
    if line is None:
        return None
    return DataError(
        f"{name}, line {line}: a quote is opened and not closed at the end of its cell. "
        'Close it, and write a quote inside a cell as "".'
    )


@dataclass(frozen=True)
class Body:
    name: str
    data: bytes  # The whole file, in UTF-8.
    start: int  # Where its first row begins.
    delimiter: str
    width: int

    def parse(self, workers: Workers) -> tuple[pa.Table, int]:
        """Trimmed text with null for an empty cell, and how many empty rows were left out."""
        table = self._parse_cells(workers.threads > 1)
        self._check_cells(table)
        blank = self._blank_rows(table)
        if count_true(blank):
            table = table.filter(pc.invert(blank))
        padding = [mark for mark in _PADDING if mark != self.delimiter.encode()]
        if any(self.data.find(mark, self.start) >= 0 for mark in padding):
            table = pa.table(workers.map(trimmed, table.columns), names=table.column_names)
        return table, count_true(blank)

    def locate(self, row: int, rows: int) -> str:
        """The line of one of all the `rows` that `parse` gave."""
        lines = count_line_ends(self.data, self.start, len(self.data) - 1)
        if rows == lines + (not self.data.endswith(b"\r\n")):
            return f"line {line_at(self.data, self.start) + row}"
        records = filter(self._is_row, scan_records(self.data, self.delimiter, self.start))
        return f"line {next(islice(records, row, None)).line}"

    def _is_row(self, record: Record) -> bool:
        # In a single column, a pair of quotes is the only way to write a missing value.
        is_empty_cell = self.width == 1 and self.data.startswith(b'""', record.start)
        return is_empty_cell or not record.is_blank

    def _parse_cells(self, use_threads: bool) -> pa.Table:
        names = [str(place) for place in range(self.width)]
        if self.start == len(self.data):
            return pa.schema([(name, pa.string()) for name in names]).empty_table()
        try:
            return pyarrow.csv.read_csv(
                pa.BufferReader(pa.py_buffer(self.data)[self.start :]),
                pyarrow.csv.ReadOptions(
                    column_names=names, block_size=LONGEST_ROW, use_threads=use_threads
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self.delimiter,
                    newlines_in_values=b'"' in self.data,
                    invalid_row_handler=self._skip_if_blank,
                ),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()),
                    null_values=[""],
                    strings_can_be_null=True,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            pass  # Its message quotes the row.
        raise self._first_fault()

    def _skip_if_blank(self, row: pyarrow.csv.InvalidRow) -> str:
        records = scan_records(row.text.encode(), self.delimiter)
        return "skip" if all(record.is_blank for record in records) else "error"

    def _check_cells(self, table: pa.Table) -> None:
        if any((pc.max(pc.binary_length(text)).as_py() or 0) > LONGEST_CELL for text in table):
            raise self._first_fault()
        # Arrow lets an open quote swallow rows without a word.
        has_breaks = b'"' in self.data and any(any_matches(text, "[\r\n]") for text in table)
        if has_breaks and (error := self._open_quote(len(self.data))):
            raise error

    def _blank_rows(self, table: pa.Table) -> pa.ChunkedArray:
        if self.width == 1:
            return pc.fill_null(pc.utf8_is_space(table[0]), False)
        blank = True
        for text in table.columns:
            blank = pc.and_(blank, pc.fill_null(pc.utf8_is_space(text), True))
            if not count_true(blank):
                break
        return blank

    def _open_quote(self, before: int) -> DataError | None:
        return open_quote_error(self.data[:before], self.delimiter, self.name)

    def _first_fault(self) -> DataError:
        for record in scan_records(self.data, self.delimiter, self.start):
            place, size = f"{self.name}, line {record.line}", record.end - record.start
            if size > LONGEST_CELL and max(map(len, record.fields)) > LONGEST_CELL:
                return long_cell_error(place)
            if size > LONGEST_ROW:
                return DataError(
                    f"{place}: the row is longer than the limit of {LONGEST_ROW >> 20} MiB. "
                    "Save only the columns that you need."
                )
            if len(record.fields) != self.width and not record.is_blank:
                return self._open_quote(record.end) or DataError(
                    f"{place}: expected {self.width} fields, as in the table's first line, but "
                    f"found {len(record.fields)}. Mend or remove it, or give the right --delimiter."
                )
        fault = self._open_quote(len(self.data))
        return fault or DataError(f"{self.name} cannot be read as CSV. Check --delimiter.")
