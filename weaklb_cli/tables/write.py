"""The tables of a release, written with nothing but their values, and read back exactly."""

import contextlib
import csv
import io
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from weaklb_cli.errors import DataError
from weaklb_cli.layout import FOREIGN_FORMATS
from weaklb_cli.storage import for_arrow
from weaklb_cli.tables.formats import load_library
from weaklb_cli.tables.legend import Legend
from weaklb_cli.tables.parquet import open_streaming, read_rows
from weaklb_cli.tables.plain import any_matches, matches, plain_table
from weaklb_cli.tables.portable import restored_dates
from weaklb_cli.tables.statistical_output import read_statistical_output, statistical_bytes
from weaklb_cli.tables.xlsx_output import check_sheet_size, read_xlsx, xlsx_bytes

# Apostrophes that the text already has get one more, so that the escape can be undone.
_FORMULA = r"'*(?:\s*[=+\-@]|[\t\r])"
_HARMLESS = r"^\s*[+-]?[\d.,]*(?:\d[eE][+-]?\d+)?\s*$"
_NEEDS_QUOTES = r'^$|[",\r\n]'
_BATCH_ROWS = 16_384
_NO_LEGEND = Legend()


def require_writable(kind: str, rows: int, columns: int) -> None:
    """Before the work starts, refuse a format that has no library or no room for such a table."""
    if kind in FOREIGN_FORMATS:
        for module in ("xlsxwriter", "python_calamine") if kind == "xlsx" else ("pyreadstat",):
            load_library(module, f"--format {kind}")
    if kind == "xlsx":
        check_sheet_size(rows, columns)


def write_table(table: pa.Table, path: Path, legend: Legend = _NO_LEGEND) -> None:
    """In the format that `path` ends in."""
    table, kind = plain_table(table), path.suffix[1:]
    if kind == "parquet":
        _write_parquet(table, path)
    elif kind == "xlsx":
        path.write_bytes(xlsx_bytes(table, path.name.removesuffix(path.suffix), legend))
    elif kind in FOREIGN_FORMATS:
        path.write_bytes(statistical_bytes(table, kind, legend))
    else:
        _write_csv(table, path)


def read_written(path: Path, legend: Legend = _NO_LEGEND) -> pa.Table:
    """The values that `write_table` was given. `path` may be a folder of Parquet parts.

    Only Parquet keeps their types. From any other format, a verbatim column has the same
    `plain.as_text`, and of the others whole numbers come back as integers and dates as dates.
    """
    with _reading(path):
        if path.suffix == ".parquet" or path.is_dir():
            return pa.concat_tables(map(_read_parquet, _parts(path)))
        if path.suffix[1:] in FOREIGN_FORMATS:
            return _read_foreign(path, legend)
        return _read_csv(path, legend.verbatim)


@dataclass(frozen=True)
class WrittenRows:
    """A written Parquet table that is read a slice at a time."""

    path: Path
    parts: list[Path]
    first_rows: list[int]  # Of each part, and then their count.
    schema: pa.Schema

    @classmethod
    def open(cls, path: Path) -> "WrittenRows":
        parts, first_rows, empties = _parts(path), [0], []
        with _reading(path):
            for part in parts:
                with open_streaming(part) as file:
                    first_rows.append(first_rows[-1] + file.metadata.num_rows)
                    empties.append(plain_table(file.schema_arrow.empty_table()))
            return cls(path, parts, first_rows, pa.concat_tables(empties).schema)

    @property
    def column_names(self) -> list[str]:
        return self.schema.names

    def __len__(self) -> int:
        return self.first_rows[-1]

    def __getitem__(self, rows: slice) -> pa.Table:
        tables = [self.schema.empty_table()]
        with _reading(self.path):
            for part, (first, end) in zip(self.parts, pairwise(self.first_rows), strict=True):
                start, stop = max(rows.start, first) - first, min(rows.stop, end) - first
                if start < stop:
                    with open_streaming(part) as file:
                        tables.append(plain_table(read_rows(file, start, stop, self.column_names)))
            return pa.concat_tables(tables).combine_chunks()


def _parts(path: Path) -> list[Path]:
    return sorted(path.glob("*.parquet")) if path.is_dir() else [path]


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, IndexError):
        # Arrow's message would quote the row.
        raise DataError(f"{path.name} cannot be read as a table.") from None


def _write_parquet(table: pa.Table, path: Path) -> None:
    text = [field.name for field in table.schema if field.type == pa.string()]
    # Parquet's own types cannot express these two.
    needs_schema = any(
        pa.types.is_duration(kind) or getattr(kind, "tz", None) not in (None, "UTC")
        for kind in table.schema.types
    )
    with path.open("wb") as file:
        pyarrow.parquet.write_table(table, file, use_dictionary=text, store_schema=needs_schema)


def _read_parquet(path: Path) -> pa.Table:
    with pyarrow.parquet.ParquetFile(for_arrow(path)) as file:
        return plain_table(file.read())


def _read_foreign(path: Path, legend: Legend) -> pa.Table:
    data, kind = path.read_bytes(), path.suffix[1:]
    if kind == "xlsx":
        table = read_xlsx(data, path.name)
    else:
        table = read_statistical_output(data, kind, path.name, legend)
    for place, field in enumerate(table.schema):
        if field.type == pa.string() and field.name not in legend.verbatim:
            table = table.set_column(place, field.name, restored_dates(table[place]))
    return table


def _write_csv(table: pa.Table, path: Path) -> None:
    columns = [_inert(column) if column.type == pa.string() else column for column in table.columns]
    # Arrow quotes all text or none.
    quoted = any(any_matches(text, _NEEDS_QUOTES) for text in columns if text.type == pa.string())
    style = pyarrow.csv.WriteOptions(
        include_header=False, batch_size=_BATCH_ROWS, quoting_style="needed" if quoted else "none"
    )
    with path.open("wb") as file:
        file.write(_header_line(table.column_names))
        pyarrow.csv.write_csv(pa.Table.from_arrays(columns, names=table.column_names), file, style)


def _header_line(names: list[str]) -> bytes:
    line = io.StringIO()
    csv.writer(line).writerow(_inert(pa.array(names, pa.string())).to_pylist())
    return line.getvalue().removesuffix("\r\n").encode() + b"\n"


def _read_csv(path: Path, text_columns: Collection[str]) -> pa.Table:
    text_names = _inert(pa.array(list(text_columns), pa.string())).to_pylist()
    table = pyarrow.csv.read_csv(
        for_arrow(path),
        parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
        convert_options=pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(text_names, pa.string()),
            null_values=[""],
            strings_can_be_null=True,
            quoted_strings_can_be_null=False,
        ),
    )
    columns = [_restored(text) if text.type == pa.string() else text for text in table.columns]
    return pa.Table.from_arrays(columns, names=_restored(pa.array(table.column_names)).to_pylist())


def _inert(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """An apostrophe before all that a spreadsheet would run; signed numbers stay as they are."""
    risky = matches(text, f"^{_FORMULA}")
    if not pc.any(risky).as_py():
        return text
    risky = pc.and_not(risky, matches(text, _HARMLESS))
    return pc.if_else(risky, pc.binary_join_element_wise("'", text, ""), text)


def _restored(text: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.if_else(matches(text, f"^'{_FORMULA}"), pc.utf8_slice_codeunits(text, 1), text)
