"""Inputs whose columns have types: Parquet files, folders of them, and DataFrames."""

import contextlib
import hashlib
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from weaklb_cli.errors import DataError
from weaklb_cli.tables.limits import (
    LONGEST_CELL,
    cell_lengths,
    check_column_count,
    long_cell_error,
    require_memory,
)
from weaklb_cli.tables.plain import first_true, plain_table
from weaklb_cli.tables.source import read_file
from weaklb_cli.tables.table import Table, column_names

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def read_parquet(data: bytes, name: str) -> Table:
    """The table, without its checksum."""
    cells, index = _parse_parquet(data, name)
    return checked(Table(name, "", "parquet", cells, index_columns=index))


def read_parquet_folder(folder: Path) -> Table:
    """The files in the order of their paths. A subfolder named key=value adds a text column."""
    name, digests = folder.resolve().name, {}
    parts: list[pa.Table] = []
    for path in list_files(folder):
        data = read_file(folder / path)
        digests[path] = hashlib.sha256(data).digest()
        cells, index = _parse_parquet(data, file_label(name, path))
        parts.append(with_partition_columns(cells, path))
        require_same_columns(parts[0], parts[-1], file_label(name, path))
    table = Table(
        name, folder_checksum(digests), "parquet", joined(parts, name), index_columns=index
    )
    table.detected["files"] = len(parts)
    return checked(table)


def folder_checksum(digests: Mapping[Path, bytes]) -> str:
    entries = (bytes(path) + b"\0" + digest for path, digest in digests.items())
    return hashlib.sha256(b"".join(entries)).hexdigest()


def require_same_columns(first: pa.Table, part: pa.Table, label: str) -> None:
    if set(part.column_names) != set(first.column_names):
        raise DataError(
            f"{label} has other columns than the files before it. Give all files the same columns."
        )


def joined(parts: list[pa.Table], name: str) -> pa.Table:
    try:
        return pa.concat_tables(parts, promote_options="permissive")
    except pa.ArrowException:
        raise DataError(
            f"The files in {name} give one column different types. Write them with one schema."
        ) from None


def read_frame(frame: Any) -> Table:
    name = "dataframe"
    check_column_count(frame.shape[1], name)
    labels = list(map(str, frame.columns))
    columns = [_to_arrow(series) for _, series in frame.items()]
    index = [key for key in frame.index.names if key is not None and str(key) not in labels]
    columns += [_to_arrow(frame.index.get_level_values(key)) for key in index]
    names = column_names([*labels, *map(str, index)], name)
    cells = plain_table(pa.Table.from_arrays(columns, names=names))
    checksum = hashlib.sha256(cells.schema.serialize())
    for batch in cells.to_batches(1 << 16):
        checksum.update(batch.serialize())
    index_columns = tuple(names[len(labels) :])
    return checked(Table(name, checksum.hexdigest(), "csv", cells, index_columns=index_columns))


def _to_arrow(series: Any) -> pa.Array:
    """Intervals, periods and values of mixed types become the text that a CSV file would hold."""
    with contextlib.suppress(pa.ArrowException, OverflowError, TypeError, ValueError):
        column = pa.array(series, from_pandas=True)
        kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
        if not isinstance(kind, pa.BaseExtensionType):
            return column
    pairs = zip(series, series.isna(), strict=True)
    text = [None if gap else str(value).encode(errors="backslashreplace") for value, gap in pairs]
    return pa.array(text, pa.string())


def _without_pandas_types(cells: pa.Table) -> pa.Table:
    """Intervals and periods as text. Parquet holds a period as a count, which is no measurement."""
    for place, field in enumerate(cells.schema):
        stored = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode(errors="replace")
        if getattr(field.type, "extension_name", stored) in ("pandas.period", "pandas.interval"):
            import pandas.core.arrays.arrow.extension_types  # noqa: F401  Registers both types.

            # Only a schema that is read anew takes up the registered types.
            schema = pa.ipc.read_schema(pa.schema([field]).serialize())
            series = cells.select([place]).cast(schema).to_pandas().iloc[:, 0]
            cells = cells.set_column(place, field.name, _to_arrow(series))
    return cells


def _parse_parquet(data: bytes, name: str) -> tuple[pa.Table, tuple[str, ...]]:
    """The columns, with text still in dictionaries, and the names of those that are an index."""
    with reading_parquet(name):
        layout = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        schema, metadata = layout.schema_arrow, layout.metadata
        names, index = parquet_columns(schema, name)
        stored = sum(metadata.row_group(n).total_byte_size for n in range(metadata.num_row_groups))
        require_memory(max(stored, 8 * metadata.num_rows * len(schema)), f"Reading {name}")
        text = [field.name for field in schema if field.type in (pa.string(), pa.large_string())]
        cells = pyarrow.parquet.ParquetFile(pa.BufferReader(data), read_dictionary=text).read()
        cells.validate(full=True)
        cells = _without_pandas_types(cells)
    return pa.table({clean: cells[column] for clean, column in names.items()}), index


@contextlib.contextmanager
def reading_parquet(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError):
        raise DataError(
            f"{name} is not a whole Parquet file. Write it again, or move it out of the way."
        ) from None


def parquet_columns(schema: pa.Schema, name: str) -> tuple[dict[str, str], tuple[str, ...]]:
    """Each column's stored name by its clean one, and the clean names of an index."""
    check_column_count(len(schema), name)
    column_names(schema.names, name)
    kept = [column for column in schema.names if not _UNNAMED_INDEX.fullmatch(column)]
    names = dict(zip(column_names(kept, name), kept, strict=True))
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    return names, tuple(clean for clean, column in names.items() if column in index)


def list_files(folder: Path) -> list[Path]:
    paths = (path.relative_to(folder) for path in folder.rglob("*") if not path.is_dir())
    parts = [path for path in paths if not any(step[0] in "._" for step in path.parts)]
    if not parts:
        raise DataError(f"{folder} is a folder without Parquet files. Name the table's file.")
    return sorted(parts, key=Path.as_posix)


def file_label(folder_name: str, path: Path) -> str:
    """For messages, so without the values in the names of subfolders."""
    return re.sub("=[^/]*/", "=*/", f"{folder_name}/{path.as_posix()}")


def with_partition_columns(cells: pa.Table, path: Path) -> pa.Table:
    for step in path.parent.parts:
        key, is_partition, value = map(unquote, step.partition("="))
        if is_partition and key not in cells.column_names:
            cell = pa.scalar(None if value == _NULL_PARTITION else value, pa.string())
            cells = cells.append_column(key, pa.repeat(cell, len(cells)))
    return cells


def checked(table: Table) -> Table:
    unpacked = 0
    for name, column in zip(table.data.column_names, table.data.columns, strict=True):
        if (lengths := cell_lengths(column)) is not None:
            if (pc.max(lengths).as_py() or 0) > LONGEST_CELL:
                row = first_true(pc.greater(lengths, LONGEST_CELL))
                raise long_cell_error(table.cell(row, name))
            unpacked += pc.sum(lengths, min_count=0).as_py()
    require_memory(unpacked, f"Unpacking the text in {table.name}")
    return table
