"""The files of a release: which there are, who may read them, and what else they carry."""

import stat
from collections.abc import Collection, Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from weaklb_cli.layout import PAGE, PRIVATE, PUBLIC
from weaklb_cli.storage import for_arrow, is_open_to_others

_TYPES_KEY = b"ARROW:schema"


def folder_rules(folder: Path, tables: Collection[Path]) -> Iterator[str]:
    """`tables` are the files, or folders of parts, that the release should have."""
    private, public = folder / PRIVATE, folder / PUBLIC
    if is_open_to_others(private):
        mode = stat.S_IMODE(private.stat().st_mode)
        yield f"private/ is open to other users: its mode is {mode:04o}, not 0700."
    if not (folder / PAGE).is_file():
        yield f"{PAGE} is missing."
    for path in sorted(public.glob("**/*")):
        name = path.relative_to(folder).as_posix()
        is_part = path.parent in tables and path.suffix == ".parquet" and path.is_file()
        if path.is_symlink():
            yield f"{name} is a link to somewhere else."
        elif path not in tables and not is_part:
            yield f"{name} is no part of the release, and must not be published."
        elif path.suffix == ".parquet" and path.is_file():
            yield from _parquet_rules(path, name)


def _parquet_rules(path: Path, name: str) -> Iterator[str]:
    try:
        with pyarrow.parquet.ParquetFile(for_arrow(path)) as file:
            schema, keys = file.schema_arrow, set(file.metadata.metadata or ())
            text = [column.name for column in file.schema if column.physical_type == "BYTE_ARRAY"]
        if keys - {_TYPES_KEY} or schema.metadata or any(field.metadata for field in schema):
            yield f"{name} carries Parquet metadata."
        if text and _has_unused_values(path, text):
            yield f"{name} carries dictionary values that no row uses."
    except (pa.ArrowException, OSError, UnicodeError):
        return  # Reading it as a table names the damage.


def _has_unused_values(path: Path, columns: list[str]) -> bool:
    with pyarrow.parquet.ParquetFile(for_arrow(path), read_dictionary=columns) as file:
        for group in range(file.num_row_groups):
            for column in file.read_row_group(group, columns).columns:
                if pa.types.is_dictionary(column.type) and column.num_chunks:
                    whole = column.combine_chunks()
                    if pc.count_distinct(whole.indices).as_py() < len(whole.dictionary):
                        return True
    return False
