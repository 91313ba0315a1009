"""Packed files, unpacked in memory and within the limit on their growth."""

import bz2
import contextlib
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import pyarrow as pa

from weaklb_cli.errors import DataError
from weaklb_cli.tables.limits import check_unpacked, require_memory
from weaklb_cli.tables.source import read_stream

_OPENERS: dict[str, Callable[[io.BytesIO], Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
    "zstd": lambda file: pa.CompressedInputStream(file, "zstd"),
}
PACKINGS = (*_OPENERS, "zip")
_DAMAGE = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def unpack(data: bytes, packing: str, name: str) -> bytes:
    if packing != "zip":
        with _unpacking(packing, name), _OPENERS[packing](io.BytesIO(data)) as file:
            return read_stream(file, name, len(data))
    # macOS adds hidden files to whatever it packs.
    files = [own for path, own in zip_parts(data, name, len(data)).items() if not _is_hidden(path)]
    if len(files) != 1:
        raise DataError(f"{name} holds {len(files):,} files. Unpack it, and name the table's file.")
    return files[0]


def zip_parts(data: bytes, name: str, packed_size: int) -> dict[str, bytes]:
    """The files of a zip archive or a workbook, by their paths."""
    with _unpacking("zip", name), zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
        size = sum(entry.file_size for entry in entries)
        check_unpacked(size, packed_size, name)
        require_memory(3 * size, f"Unpacking {name}")
        # Without a count, `read` would unpack all of a file that understates its size.
        return {own.filename: archive.open(own).read(own.file_size + 1) for own in entries}


def _is_hidden(path: str) -> bool:
    return path.startswith("__MACOSX/") or path.rpartition("/")[2].startswith(".")


@contextlib.contextmanager
def _unpacking(packing: str, name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        raise DataError(f"{name} is a damaged or cut-off {packing} file. Save it again.") from None
    except RuntimeError:
        raise DataError(f"{name} has a password or a rare packing. Unpack it first.") from None
