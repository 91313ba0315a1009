"""A Parquet file or folder that is read a stretch of rows at a time."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet

from weaklb_cli.errors import DataError, NeedsWholeTable
from weaklb_cli.runner import Runner, spans
from weaklb_cli.storage import real_path, stamp
from weaklb_cli.tables import folder
from weaklb_cli.tables.history import refuse_history
from weaklb_cli.tables.limits import check_cell_sizes
from weaklb_cli.tables.parquet import (
    clean_columns,
    open_parquet,
    open_streaming,
    parquet_columns,
    read_rows,
    reading_parquet,
    without_pandas_types,
)
from weaklb_cli.tables.plain import level_orders, plain_table
from weaklb_cli.tables.source import printable
from weaklb_cli.tables.table import Table, row_label

# A task holds this many records, and fewer if they would have more values than this.
TASK_ROWS, TASK_VALUES = 250_000, 2_000_000
# A shuffle's overhead grows with the square of the tasks, so beyond this many they grow instead.
_MANY_TASKS, _MOST_GROWTH = 1000, 8
_HEAD_ROWS = 1000
_DIGEST_BYTES = 8 << 20


@dataclass(frozen=True)
class File:
    path: Path
    within: Path  # Below the input's folder.
    label: str
    rows: int
    stamp: tuple[int, object]


@dataclass(frozen=True)
class Piece:
    outline: Table  # The whole table's name and columns, without rows.
    file: File
    start: int  # Rows of the file.
    stop: int
    first_row: int  # Where it starts in the whole table.

    def read(self, names: Sequence[str]) -> Table:
        with reading_parquet(self.file.label):
            if stamp(self.file.path) != self.file.stamp:
                raise DataError(f"{self.file.label} changed during the run. Run again.")
            cells = folder.with_partition_columns(self._stored(names), self.file.within)
            cells = plain_table(cells.select(names)).cast(self.outline.data.select(names).schema)
            cells.validate(full=True)
        table = replace(self.outline, data=cells, locate=lambda at: row_label(self.first_row + at))
        check_cell_sizes(table)
        return table

    def level_orders(self) -> dict[str, tuple[str, ...]]:
        with reading_parquet(self.file.label):
            with open_streaming(self.file.path) as file:
                stored = parquet_columns(file.schema_arrow, self.file.label)[0]
                schema = file.schema_arrow
            names = [
                name
                for name, own in stored.items()
                if getattr(schema.field(own).type, "ordered", False)
            ]
            return level_orders(self._stored(names)) if names else {}

    def head(self) -> "Piece":
        return replace(self, stop=min(self.stop, self.start + _HEAD_ROWS))

    def _stored(self, names: Sequence[str]) -> pa.Table:
        with open_streaming(self.file.path) as file:
            stored, _ = parquet_columns(file.schema_arrow, self.file.label)
            # With no column at all, the rows could not be counted.
            wanted = [name for name in names if name in stored] or list(stored)[:1]
            written = file.schema_arrow.names
            rows = read_rows(file, self.start, self.stop, [written[stored[own]] for own in wanted])
            return without_pandas_types(rows).rename_columns(wanted)


def open_pieces(
    source: Path,
    runner: Runner,
    columns: int = 0,
    *,
    allow_history: bool = False,
    known_as: str | None = None,
) -> tuple[Table, list[Piece], int]:
    """The table without rows, its pieces, and the most rows of one if so many `columns` are used.

    The keywords and the checksum are those of `read_table`.
    """
    [(table, files)] = runner.reduce("Reading", partial(_open_all, allow_history), [source])
    digests = runner.reduce("Reading", _digest, files)
    checksum = digests[0].hex()
    if "files" in table.detected:
        paths = [file.within for file in files]
        checksum = folder.folder_checksum(dict(zip(paths, digests, strict=True)), known_as)
    table, pieces, first_row = replace(table, sha256=checksum), [], 0
    most_rows = task_rows(sum(file.rows for file in files), columns or table.data.num_columns)
    for file in filter(lambda file: file.rows, files):
        pieces += [Piece(table, file, a, b, first_row + a) for a, b in spans(file.rows, most_rows)]
        first_row += file.rows
    return table, pieces, most_rows


def task_rows(rows: int, columns: int) -> int:
    usual = max(1, min(TASK_ROWS, TASK_VALUES // max(1, columns)))
    return min(max(usual, rows // _MANY_TASKS), _MOST_GROWTH * usual)


def _digest(file: File) -> list[bytes]:
    digest = hashlib.sha256()
    with reading_parquet(file.label), file.path.open("rb") as content:
        while stretch := content.read(_DIGEST_BYTES):
            digest.update(stretch)
    return [digest.digest()]


def _open_all(allow_history: bool, source: Path) -> list[tuple[Table, list[File]]]:
    """Reads only the files' footers."""
    if not allow_history:
        refuse_history(source)
    if source.is_dir():
        name, paths = real_path(source).name, folder.list_files(source)
        opened = [_open(source / path, path, folder.file_label(name, path)) for path in paths]
    else:
        name = printable(source.name)
        opened = [_open(source, Path(source.name), name)]
    files, outlines, indexes = zip(*opened, strict=True)
    for file, columns in zip(files, outlines, strict=True):
        folder.require_same_columns(outlines[0], columns, file.label)
    if not any(file.rows for file in files) or not outlines[0].num_columns:
        raise DataError(f"{name} has no data rows.")
    detected = {"files": len(files)} if source.is_dir() else {}
    columns = folder.joined(list(outlines), name).schema.empty_table()
    outline = Table(name, "", "parquet", columns, index_columns=indexes[-1], detected=detected)
    largest = max(files, key=lambda file: file.rows)
    outline = replace(outline, orders=Piece(outline, largest, 0, 1, 0).level_orders())
    return [(outline, list(files))]


def _open(path: Path, within: Path, label: str) -> tuple[File, pa.Table, tuple[str, ...]]:
    try:
        with path.open("rb") as start:
            if start.read(4) != b"PAR1":
                raise NeedsWholeTable(
                    f"{label} is not Parquet, which --scheduler needs. Convert it."
                )
    except OSError as error:
        raise DataError(f"Cannot read {label}: {error.strerror}.") from None
    with reading_parquet(label), open_parquet(path) as parquet:
        if len(set(names := parquet.schema_arrow.names)) < len(names):
            raise NeedsWholeTable(
                f"{label} has columns of the same name, which --scheduler cannot tell apart. "
                "Rename them."
            )
        columns, index = clean_columns(pa.Table.from_batches([], parquet.schema_arrow), label)
        columns = folder.with_partition_columns(columns, within)
        file = File(path, within, label, parquet.metadata.num_rows, stamp(path))
    return file, plain_table(columns), index
