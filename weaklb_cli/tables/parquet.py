"""One Parquet file as a table."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from weaklb_cli.errors import DataError
from weaklb_cli.storage import StoredPath, for_arrow
from weaklb_cli.tables.frame import to_arrow
from weaklb_cli.tables.limits import check_cell_sizes, check_column_count, require_memory
from weaklb_cli.tables.names import column_names
from weaklb_cli.tables.plain import level_orders
from weaklb_cli.tables.table import Table

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")
_BATCH_ROWS = 8192
_BUFFER_BYTES = 1 << 16  # Without a buffer, Arrow loads a row group's whole column.
_REQUEST_BYTES = 1 << 20  # The same for a store, where each refill is a request.


def read_parquet(data: bytes, name: str) -> Table:
    """The table, without its checksum."""
    cells, index = parse_parquet(data, name)
    table = Table(name, "", "parquet", cells, index_columns=index, orders=level_orders(cells))
    check_cell_sizes(table)
    return table


def parse_parquet(data: bytes, name: str) -> tuple[pa.Table, tuple[str, ...]]:
    """The columns, with text still in dictionaries, and the names of those that are an index."""
    with reading_parquet(name):
        layout = open_parquet(pa.BufferReader(data))
        schema, metadata = layout.schema_arrow, layout.metadata
        check_column_count(len(schema), name)
        stored = sum(metadata.row_group(n).total_byte_size for n in range(metadata.num_row_groups))
        require_memory(max(stored, 8 * metadata.num_rows * len(schema)), f"Reading {name}")
        text = [field.name for field in schema if field.type in (pa.string(), pa.large_string())]
        text = dictionary_readable(text, metadata)
        cells = open_parquet(pa.BufferReader(data), read_dictionary=text).read()
        cells.validate(full=True)
        return clean_columns(cells, name)


def dictionary_readable(columns: list[str], metadata: pyarrow.parquet.FileMetaData) -> list[str]:
    """Without those in a delta encoding, which Arrow cannot read into a dictionary."""
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = (group.column(place) for group in groups for place in range(group.num_columns))
    deltas = {own.path_in_schema for own in chunks if "DELTA" in " ".join(own.encodings)}
    return [name for name in columns if name not in deltas]


def clean_columns(cells: pa.Table, name: str) -> tuple[pa.Table, tuple[str, ...]]:
    """The columns under their clean names, and the names of those that are an index."""
    places, index = parquet_columns(cells.schema, name)
    columns = without_pandas_types(cells).select(list(places.values())).columns
    return pa.table(columns, names=list(places)), index


def open_parquet(source: Path | pa.BufferReader, **settings: Any) -> pyarrow.parquet.ParquetFile:
    # As nanoseconds, the times that Spark and Hive write would wrap around outside 1677 to 2262.
    return pyarrow.parquet.ParquetFile(
        for_arrow(source), coerce_int96_timestamp_unit="us", **settings
    )


def open_streaming(path: Path) -> pyarrow.parquet.ParquetFile:
    buffer = _REQUEST_BYTES if isinstance(path, StoredPath) else _BUFFER_BYTES
    return open_parquet(path, pre_buffer=False, buffer_size=buffer)


def read_rows(
    file: pyarrow.parquet.ParquetFile, start: int, stop: int, columns: list[str]
) -> pa.Table:
    """Holds no more than these rows at a time, however large the file's row groups are."""
    sizes = [file.metadata.row_group(group).num_rows for group in range(file.num_row_groups)]
    starts, batches = np.cumsum([0, *sizes]), []
    groups = np.flatnonzero((starts[1:] > start) & (starts[:-1] < stop)).tolist()
    at = int(starts[groups[0]])
    for batch in file.iter_batches(_BATCH_ROWS, groups, columns, use_threads=False):
        if at + len(batch) > start:
            batches.append(batch.select(columns)[max(0, start - at) : stop - at])
        at += len(batch)
        if at >= stop:
            break
    return pa.Table.from_batches(batches)


@contextlib.contextmanager
def reading_parquet(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError):
        raise DataError(
            f"{name} is not a whole Parquet file. Write it again, or move it out of the way."
        ) from None


def parquet_columns(schema: pa.Schema, name: str) -> tuple[dict[str, int], tuple[str, ...]]:
    """Each column's place by its clean one, and the clean names of an index."""
    check_column_count(len(schema), name)
    kept = {at: own for at, own in enumerate(schema.names) if not _UNNAMED_INDEX.fullmatch(own)}
    places = dict(zip(column_names(kept.values()), kept, strict=True))
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    return places, tuple(clean for clean, place in places.items() if kept[place] in index)


def without_pandas_types(cells: pa.Table) -> pa.Table:
    """Intervals and periods as text. Parquet holds a period as a count, which is no measurement."""
    for place, field in enumerate(cells.schema):
        stored = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode(errors="replace")
        if getattr(field.type, "extension_name", stored) in ("pandas.period", "pandas.interval"):
            import pandas.core.arrays.arrow.extension_types  # noqa: F401  Registers both types.

            # Only a schema that is read anew takes up the registered types.
            schema = pa.ipc.read_schema(pa.schema([field]).serialize())
            series = cells.select([place]).cast(schema).to_pandas().iloc[:, 0]
            cells = cells.set_column(place, field.name, to_arrow(series))
    return cells
