"""A slow reader of CSV records that knows their line numbers, which Arrow does not.

It samples the top of a file and finds the place of a fault. Arrow parses the table itself.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

_LINE = re.compile(rb"([^\r\n]*)(?:\r\n?|\n|\Z)")
_QUOTED = rb'"((?:[^"]++|"")*+)'


class Record(NamedTuple):
    line: int  # Counted from 1.
    start: int  # In bytes.
    end: int  # Where the next record starts.
    fields: list[bytes]

    @property
    def is_blank(self) -> bool:
        return not any(field.decode(errors="ignore").strip() for field in self.fields)

    def cells(self, most: int | None = None) -> list[str]:
        return [field.decode(errors="ignore").strip() for field in self.fields[:most]]


def scan_records(data: bytes, delimiter: str, start: int = 0) -> Iterator[Record]:
    separator = delimiter.encode()
    escaped = re.escape(separator)
    field = re.compile(rb'(?:%s%s"?)?([^%s\r\n]*)' % (_padding(delimiter), _QUOTED, escaped))
    line = line_at(data, start)
    while start < len(data) and (found := _LINE.match(data, start)):
        if b'"' in found[1]:
            fields, end = _quoted_fields(data, start, field, separator)
            lines = count_line_ends(data, start, end)
        else:
            fields, end, lines = found[1].split(separator), found.end(), 1
        yield Record(line, start, end, fields)
        line, start = line + lines, end


def count_line_ends(data: bytes, start: int, end: int) -> int:
    feeds, returns = data.count(b"\n", start, end), data.count(b"\r", start, end)
    return feeds + returns - (data.count(b"\r\n", start, end) if returns else 0)


def line_at(data: bytes, position: int) -> int:
    return 1 + count_line_ends(data, 0, position)


def unpad_quotes(data: bytes, delimiter: str) -> bytes:
    """Without spaces before opening quotes, after which Arrow would take them for text."""
    if delimiter == " " or b'"' not in data or b' "' not in data:
        return data
    return re.sub(_field_start(delimiter) + b" *" + _QUOTED + b'"', rb'"\1"', data)


def find_open_quote(data: bytes, delimiter: str) -> int | None:
    """The line of the first quote that swallows later lines because it is not closed in time."""
    closing = rb'("[ \t]*(?=[%s\r\n]|\Z))?' % re.escape(delimiter.encode())
    for found in re.compile(_field_start(delimiter) + _QUOTED + closing).finditer(data):
        if found[2] is None and (b"\n" in found[1] or b"\r" in found[1]):
            return line_at(data, found.start())
    return None


def _padding(delimiter: str) -> bytes:
    return b"" if delimiter == " " else b" *"


def _field_start(delimiter: str) -> bytes:
    return rb"(?<![^%s\r\n])" % re.escape(delimiter.encode())


def _quoted_fields(
    data: bytes, position: int, field: re.Pattern[bytes], separator: bytes
) -> tuple[list[bytes], int]:
    fields = []
    while found := field.match(data, position):
        fields.append((found[1] or b"").replace(b'""', b'"') + found[2])
        position = found.end() + 1
        if not data.startswith(separator, found.end()):
            position += data.startswith(b"\r\n", found.end())
            break
    return fields, min(position, len(data))
