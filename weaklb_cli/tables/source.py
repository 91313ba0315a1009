"""The bytes of an input. They are read once, so that the checksum is of what was parsed."""

import gzip
import io
import os
import re
import sys
import zlib
from pathlib import Path
from typing import IO

from weaklb_cli.errors import DataError
from weaklb_cli.storage import stamp
from weaklb_cli.tables.limits import FREELY_UNPACKED, MOST_GROWTH, free_memory, require_memory

_PIECE = 16 << 20
_COPIES = 3  # The bytes, the parsed table, and the parser's buffers.
_OTHER_FORMATS = {
    rb"PK\x03\x04": "a zip archive or a spreadsheet",
    rb"\xd0\xcf\x11\xe0": "an Excel file",
    rb"BZh\d1AY&SY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf": "packed with something other than gzip",
    rb"%PDF-": "a PDF document",
    rb"SQLite format 3\0": "an SQLite database",
    rb"ARROW1\0": "an Arrow file",
    rb'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:': "JSON",
    rb"(?i)\s*<(\?xml|!doctype|html)": "XML or HTML",
}


def printable(name: str) -> str:
    return os.fsencode(name).decode(errors="replace")


def read_file(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            if not path.is_file():  # A pipe has no size.
                return _read_stream(file, path.name)
            require_memory(_COPIES * stamp(path)[0], f"Reading {path.name}")
            return file.read()
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None


def read_standard_input() -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise DataError("Nothing is piped to standard input. Pipe a table in, or name a file.")
    return _read_stream(sys.stdin.buffer, "stdin")


def is_gzip(data: bytes) -> bool:
    return data.startswith(b"\x1f\x8b")


def is_parquet(data: bytes) -> bool:
    # A header may begin with the same four letters, but is not followed by a control byte.
    return data.startswith(b"PAR1") and (data.endswith(b"PAR1") or data[4:5] == b"\x15")


def unpack(data: bytes, name: str) -> bytes:
    limit = max(FREELY_UNPACKED, MOST_GROWTH * len(data))
    try:
        with gzip.open(io.BytesIO(data)) as file:
            return _read_stream(file, name, limit)
    except (OSError, EOFError, zlib.error):
        raise DataError(f"{name} is a damaged or cut-off gzip file. Pack it again.") from None


def refuse_other_formats(data: bytes, name: str) -> None:
    for opening, kind in _OTHER_FORMATS.items():
        if re.match(opening, data[:1024]):
            raise DataError(f"{name} is {kind}. Save the table as CSV or Parquet.")


def _read_stream(stream: IO[bytes] | gzip.GzipFile, name: str, limit: int = sys.maxsize) -> bytes:
    whole, room = io.BytesIO(), free_memory() // _COPIES
    while piece := stream.read(_PIECE):
        whole.write(piece)
        if whole.tell() > limit:
            raise DataError(
                f"{name} unpacks to more than the limit of {MOST_GROWTH} times its size. "
                "If that is right, unpack it first."
            )
        if whole.tell() > room:
            raise DataError(
                f"{name} is too large for the free memory, which can take {room / 2**30:,.2f} GiB "
                "of it. Use fewer rows or columns, or a machine with more memory."
            )
    return whole.getvalue()
