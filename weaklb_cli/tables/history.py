"""Table formats that keep old and deleted rows in their files.

Only the format's log says which rows are current. Read without it, the copies of one person would
fill a cluster.
"""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

from weaklb_cli.errors import DataError
from weaklb_cli.storage import AccessDenied, real_path
from weaklb_cli.tables.folder import is_hidden, reading_folder

_ICEBERG_LOG = "metadata"
# By the folder that holds the log: what the table is, and what reads its current rows.
_FORMATS = {
    "_delta_log": ("a Delta Lake table", "a Delta Lake reader, such as Spark or deltalake"),
    ".hoodie": ("a Hudi table", "a Hudi reader, such as Spark"),
    "_spark_metadata": ("the output of a Spark stream", "Spark, reading the whole folder"),
    _ICEBERG_LOG: ("an Iceberg table", "an Iceberg reader, such as Spark or PyIceberg"),
}
# Any project may have a folder called metadata, so these names must be in it.
_ICEBERG_VERSION = re.compile(r"(v\d+|\d{5}(-.+)?|[\da-f-]{36})(\.gz)?\.metadata\.json(\.gz)?")


def refuse_history(path: Path) -> None:
    """Raise DataError if `path` is such a table, lies in one, holds one, or links into one."""
    with reading_folder(path):
        if path.is_dir():
            folders = [*_around(path), *_suspects_below(path, set())]
        else:
            # Even one data file may be outdated, or hold rows that the log marks as deleted.
            folders = _around(path)[1:] if real_path(path).suffix == ".parquet" else []
        for folder in dict.fromkeys(folders):
            if log := _log_in(folder):
                kind, reader = _FORMATS[log]
                raise DataError(
                    f"{path} has files of {kind}, which may hold repeated, old and deleted rows. "
                    f"Export the current rows with {reader}, to a place outside the table, and "
                    "anonymize the export."
                )


def _around(path: Path) -> list[Path]:
    """The path and the folders above it, both where links lead and where they lie."""
    real, named = real_path(path), path.absolute()
    steps = [named, *named.parents]
    links = [real_path(step.parent) for step in steps if step.is_symlink()]
    return [folder for start in (real, *links) for folder in (start, *start.parents)]


def _suspects_below(folder: Path, seen: set[Path]) -> Iterator[Path]:
    seen.add(real_path(folder))
    for entry in folder.iterdir():
        if entry.name in _FORMATS:
            yield folder
        if is_hidden(entry):
            continue
        if entry.is_symlink():
            yield from _around(entry)
        if entry.is_dir() and real_path(entry) not in seen:
            yield from _suspects_below(entry, seen)


def _log_in(folder: Path) -> str | None:
    for name in _FORMATS:
        log = folder / name
        # The folders above may be someone else's.
        with contextlib.suppress(PermissionError, AccessDenied):
            if log.is_dir() and (name != _ICEBERG_LOG or _has_versions(log)):
                return name
    return None


def _has_versions(log: Path) -> bool:
    return any(_ICEBERG_VERSION.fullmatch(entry.name) for entry in log.iterdir())
