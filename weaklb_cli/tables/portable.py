"""What Excel, Stata and SPSS can hold: doubles, times to the millisecond, and unpadded text."""

import contextlib
from datetime import datetime

import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.tables.plain import as_text, comparable_floats, count_true, trimmed

_MILLISECONDS = pa.timestamp("ms")


def simplest(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """The values as they come back from such a file, which keeps no record of their type."""
    kind = column.type
    if kind == pa.string():
        return trimmed(column)
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        column = comparable_floats(_doubles(column))
        is_whole = pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), 2.0**53))
        return column if count_true(pc.invert(is_whole)) else column.cast(pa.int64())
    if pa.types.is_timestamp(kind):
        days = [] if kind.tz else [pa.date32()]
        for coarser in (*days, pa.timestamp("s", kind.tz), pa.timestamp("ms", kind.tz)):
            if (own := column.cast(coarser, safe=False)).cast(kind, safe=False).equals(column):
                return own
    return column


def storable(column: pa.ChunkedArray, earliest: datetime, *, is_verbatim: bool) -> pa.ChunkedArray:
    """Numbers and dates as such, or as text if that alone keeps them.

    A column `is_verbatim` if it must also keep its spelling, as the decimal 1.50 would not.
    """
    kind, stored = column.type, None
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        if not count_true(pc.is_inf(doubles := _doubles(column))):
            stored = simplest(doubles)
    elif pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        with contextlib.suppress(pa.ArrowInvalid):  # It has finer parts.
            moments = column.cast(_MILLISECONDS)
            if not count_true(pc.less(moments, pa.scalar(earliest, _MILLISECONDS))):
                stored = simplest(moments)
    if stored is None or (is_verbatim and not as_text(stored).equals(as_text(column))):
        return as_text(column)
    return stored


def restored_dates(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """Those that `storable` turned into text. Other text stays as it is."""
    if text.null_count == len(text):  # Blanks alone would pass as any type.
        return text
    for kind in (pa.date32(), pa.timestamp("us"), pa.timestamp("us", "UTC")):
        with contextlib.suppress(pa.ArrowInvalid):
            return text.cast(kind)
    return text


def _doubles(numbers: pa.ChunkedArray) -> pa.ChunkedArray:
    """By way of text, the 32-bit float 83.9 stays 83.9, and does not become 83.9000015."""
    return numbers if numbers.type == pa.float64() else as_text(numbers).cast(pa.float64())
