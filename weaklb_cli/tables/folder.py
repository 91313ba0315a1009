"""Several Parquet files as the parts of one table."""

import contextlib
import hashlib
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa

from weaklb_cli.errors import DataError
from weaklb_cli.storage import real_path
from weaklb_cli.tables.limits import check_cell_sizes
from weaklb_cli.tables.parquet import parse_parquet
from weaklb_cli.tables.plain import level_orders, plain_table
from weaklb_cli.tables.source import read_file
from weaklb_cli.tables.table import Table

_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def read_folder(folder: Path, known_as: str | None = None) -> Table:
    """The files in the order of their paths. A subfolder named key=value adds a text column."""
    name, digests = real_path(folder).name, {}
    parts: list[pa.Table] = []
    for path in list_files(folder):
        data = read_file(folder / path)
        digests[path] = hashlib.sha256(data).digest()
        cells, index = parse_parquet(data, file_label(name, path))
        parts.append(with_partition_columns(cells, path))
        require_same_columns(parts[0], parts[-1], file_label(name, path))
    table = Table(
        name,
        folder_checksum(digests, known_as),
        "parquet",
        joined(parts, name),
        index_columns=index,
        orders=level_orders(max(parts, key=len)),
        detected={"files": len(parts)},
    )
    check_cell_sizes(table)
    return table


def list_files(folder: Path) -> list[Path]:
    """The paths within the folder, in order."""
    with reading_folder(folder):
        paths = sorted(_walk(folder, Path(), set()), key=Path.as_posix)
    if not paths:
        raise DataError(f"{folder} is a folder without Parquet files. Name the table's file.")
    return paths


@contextlib.contextmanager
def reading_folder(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DataError(f"Cannot read all of {folder}: {error.strerror}.") from None


def is_hidden(entry: Path) -> bool:
    return entry.name[0] in "._"


def _walk(folder: Path, within: Path, seen: set[Path]) -> Iterator[Path]:
    """Unlike `rglob`, this passes over no folder for being linked or unreadable."""
    for entry in (folder / within).iterdir():
        if is_hidden(entry):
            continue
        if (real := real_path(entry)) in seen:
            raise DataError(f"A link in {folder} would have rows read twice. Remove the link.")
        seen.add(real)
        path = within / entry.name
        yield from _walk(folder, path, seen) if entry.is_dir() else [path]


def file_label(folder_name: str, path: Path) -> str:
    """For messages, so without the values in the names of subfolders."""
    return re.sub("=[^/]*/", "=*/", f"{folder_name}/{path.as_posix()}")


def folder_checksum(digests: Mapping[Path, bytes], known_as: str | None = None) -> str:
    """The same on every system, unless `known_as` is what these files once had on Windows."""

    def with_separator(separator: str) -> str:
        names = (os.fsencode(separator.join(path.parts)) for path in digests)
        entries = (name + b"\0" + own for name, own in zip(names, digests.values(), strict=True))
        return hashlib.sha256(b"".join(entries)).hexdigest()

    return known_as if known_as and known_as == with_separator("\\") else with_separator("/")


def with_partition_columns(cells: pa.Table, path: Path) -> pa.Table:
    for step in path.parent.parts:
        key, is_partition, value = map(unquote, step.partition("="))
        if is_partition and key not in cells.column_names:
            cell = pa.scalar(None if value == _NULL_PARTITION else value, pa.string())
            cells = cells.append_column(key, pa.repeat(cell, len(cells)))
    return cells


def require_same_columns(first: pa.Table, part: pa.Table, label: str) -> None:
    if set(part.column_names) != set(first.column_names):
        raise DataError(
            f"{label} has other columns than the files before it. Give all files the same columns."
        )


def joined(parts: list[pa.Table], name: str) -> pa.Table:
    columns = {}
    for column in parts[0].column_names:
        try:
            columns[column] = _joined_column([part.select([column]) for part in parts])
        except pa.ArrowException:
            raise DataError(
                f"The files in {name} give column {column!r} different types. "
                "Write them with one schema."
            ) from None
    return pa.table(columns)


def _joined_column(parts: list[pa.Table]) -> pa.ChunkedArray:
    if len({part[0].type for part in parts}) > 1:
        parts = [part if part[0].type == pa.null() else plain_table(part) for part in parts]
    return pa.concat_tables(parts, promote_options="permissive")[0]
