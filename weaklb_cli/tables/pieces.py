"""A Parquet file or folder that is read a stretch of rows at a time."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from weaklb_cli.errors import DataError
from weaklb_cli.storage import StoredPath, real_path, stamp
from weaklb_cli.tables import folder
from weaklb_cli.tables.history import refuse_history
from weaklb_cli.tables.limits import check_cell_sizes
from weaklb_cli.tables.parquet import (
    open_parquet,
    parquet_columns,
    reading_parquet,
    without_pandas_types,
)
from weaklb_cli.tables.plain import plain_table
from weaklb_cli.tables.source import printable
from weaklb_cli.tables.table import Table, row_label

_BATCH_ROWS = 8192
_BUFFER_BYTES = 1 << 16  # Without a buffer, Arrow loads a row group's whole column.
_REQUEST_BYTES = 1 << 20  # The same for a store, where each refill is a request.
_DIGEST_BYTES = 8 << 20


@dataclass(frozen=True)
class File:
    path: Path
    within: Path  # Below the input's folder.
    label: str
    rows: int
    stamp: tuple[int, object]

    def digest(self) -> bytes:
        digest = hashlib.sha256()
        with reading_parquet(self.label), self.path.open("rb") as file:
            while stretch := file.read(_DIGEST_BYTES):
                digest.update(stretch)
        return digest.digest()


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

    def _stored(self, names: Sequence[str]) -> pa.Table:
        buffer = _REQUEST_BYTES if isinstance(self.file.path, StoredPath) else _BUFFER_BYTES
        with open_parquet(self.file.path, pre_buffer=False, buffer_size=buffer) as file:
            stored, _ = parquet_columns(file.schema_arrow, self.file.label)
            # With no column at all, the rows could not be counted.
            wanted = [name for name in names if name in stored] or list(stored)[:1]
            batches = self._batches(file, [stored[name] for name in wanted])
            return without_pandas_types(pa.Table.from_batches(batches)).rename_columns(wanted)

    def _batches(
        self, file: pyarrow.parquet.ParquetFile, columns: list[str]
    ) -> Iterator[pa.RecordBatch]:
        sizes = [file.metadata.row_group(group).num_rows for group in range(file.num_row_groups)]
        starts = np.cumsum([0, *sizes])
        groups = np.flatnonzero((starts[1:] > self.start) & (starts[:-1] < self.stop)).tolist()
        at = int(starts[groups[0]])
        for batch in file.iter_batches(_BATCH_ROWS, groups, columns, use_threads=False):
            if at + len(batch) > self.start:
                yield batch.select(columns)[max(0, self.start - at) : self.stop - at]
            at += len(batch)
            if at >= self.stop:
                return


@dataclass(frozen=True)
class StoredTable:
    outline: Table
    files: list[File]

    def pieces(self, most_rows: int) -> list[Piece]:
        pieces, first_row = [], 0
        for file in self.files:
            count = -(-file.rows // most_rows)
            edges = [number * file.rows // max(count, 1) for number in range(count + 1)]
            pieces += [Piece(self.outline, file, a, b, first_row + a) for a, b in pairwise(edges)]
            first_row += file.rows
        return pieces

    def checksum(self, digests: Sequence[bytes], known_as: str | None = None) -> str:
        """What `read_table` gives, from the digest of each file."""
        if "files" not in self.outline.detected:
            return digests[0].hex()
        paths = [file.within for file in self.files]
        return folder.folder_checksum(dict(zip(paths, digests, strict=True)), known_as)


def open_stored(source: Path, *, allow_history: bool = False) -> StoredTable:
    """Reads only the files' footers. `allow_history` is as in `read_table`."""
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
    return StoredTable(outline, list(files))


def _open(path: Path, within: Path, label: str) -> tuple[File, pa.Table, tuple[str, ...]]:
    try:
        with path.open("rb") as start:
            if start.read(4) != b"PAR1":
                raise DataError(f"{label} is not Parquet, which --scheduler needs. Convert it.")
    except OSError as error:
        raise DataError(f"Cannot read {label}: {error.strerror}.") from None
    with reading_parquet(label), open_parquet(path) as parquet:
        names, index = parquet_columns(parquet.schema_arrow, label)
        columns = without_pandas_types(pa.Table.from_batches([], parquet.schema_arrow))
        columns = columns.select(list(names.values())).rename_columns(list(names))
        columns = folder.with_partition_columns(columns, within)
        file = File(path, within, label, parquet.metadata.num_rows, stamp(path))
    return file, plain_table(columns), index
