"""The bytes of an input. They are read once, so that the checksum is of what was parsed."""

import io
import os
import sys
from pathlib import Path
from typing import IO

from weaklb_cli.errors import DataError
from weaklb_cli.storage import stamp
from weaklb_cli.tables.limits import check_unpacked, free_memory, require_memory

_PIECE = 16 << 20
_COPIES = 3  # The bytes, the parsed table, and the parser's buffers.


def printable(name: str) -> str:
    return os.fsencode(name).decode(errors="replace")


def read_file(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            if not path.is_file():  # A pipe has no size.
                return read_stream(file, path.name)
            require_memory(_COPIES * stamp(path)[0], f"Reading {path.name}")
            return file.read()
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None


def read_standard_input() -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise DataError("Nothing is piped to standard input. Pipe a table in, or name a file.")
    return read_stream(sys.stdin.buffer, "stdin")


def read_stream(stream: IO[bytes], name: str, packed_size: int = sys.maxsize) -> bytes:
    whole, room = io.BytesIO(), free_memory() // _COPIES
    while piece := stream.read(_PIECE):
        whole.write(piece)
        check_unpacked(whole.tell(), packed_size, name)
        if whole.tell() > room:
            raise DataError(
                f"{name} is too large for the free memory, which can take {room / 2**30:,.2f} GiB "
                "of it. Use fewer rows or columns, or a machine with more memory."
            )
    return whole.getvalue()
