"""Dates and times written as text. The order of day and month is never guessed."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.errors import UsageError
from weaklb_cli.tables.plain import count_true, first_true, matches
from weaklb_cli.tables.table import BadCell

_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[A-Za-z]*"
ANY_DATE = (
    r"^(?:[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{2,4}"
    rf"|(?:19|20)[0-9]{{2}}-(?:0[1-9]|1[0-2])|[0-9]{{1,2}}[- ]{_MONTH}[- ][0-9]{{2,4}}"
    rf"|{_MONTH} [0-9]{{1,2}},? [0-9]{{4}})(?:[T ,]+[0-9].*)?$"
)
_ISO = "ISO8601"
_ZONE = r"[T ][0-9:.]+ ?(?:Z|[-+][0-9:]{2,5})$"
_DAYS = (
    *(mark.join(order) for mark in "/.-" for order in (("%d", "%m", "%Y"), ("%m", "%d", "%Y"))),
    *(
        day.replace("%b", month)
        for day in ("%d %b %Y", "%d-%b-%Y", "%b %d, %Y", "%b %d %Y")
        for month in ("%b", "%B")
    ),
)
_TIMES = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p")
_SAMPLE = 500


def is_date(cell: str) -> bool:
    return re.match(ANY_DATE, cell) is not None


def dates_by_format(text: pa.ChunkedArray, pattern: str) -> pa.ChunkedArray:
    """Timestamps, and null where a cell does not fit."""
    levels = pc.unique(text).drop_null()
    try:
        moments = _parse(levels, pattern)
    except (ValueError, re.error):
        raise UsageError(f"--date-format {pattern} is no pattern such as %d/%m/%Y.") from None
    zone = "UTC" if "%z" in pattern.lower() else None
    return moments.cast(pa.timestamp("us", zone)).take(pc.index_in(text, levels))


def detect_dates(text: pa.ChunkedArray) -> tuple[pa.ChunkedArray, str]:
    """Timestamps, and the only format that gives them."""
    levels = pc.unique(text).drop_null()
    places = pc.index_in(text, levels)
    readings = {day: _parse_with_times(levels, day) for day in _likely_formats(levels[:_SAMPLE])}
    best = min(readings, key=lambda day: readings[day].null_count)
    moments = readings[best]
    if moments.null_count:
        raise BadCell(
            first_true(moments.is_null().take(places)),
            "this is no date in a known format with a four-digit year. Correct it, give "
            "--date-format (such as %d/%m/%y), or name the column in --categorical.",
        )
    for day, other in readings.items():
        if not other.null_count and not other.equals(moments):
            raise BadCell(
                first_true(pc.not_equal(other, moments).take(places)),
                "day and month could be swapped. Give --date-format "
                f"'{_with_time(levels, best)}' or '{_with_time(levels, day)}'.",
            )
    return moments.cast(pa.timestamp("us", _zone(text))).take(places), best


def _likely_formats(sample: pa.Array) -> list[str]:
    failures = {day: _parse_with_times(sample, day).null_count for day in (_ISO, *_DAYS)}
    fewest = min(failures.values())
    return [day for day, count in failures.items() if count == fewest < len(sample)] or [_ISO]


def _with_time(levels: pa.Array, day: str) -> str:
    patterns = (day + time for time in _TIMES)
    return min(patterns, key=lambda pattern: _parse(levels[:_SAMPLE], pattern).null_count)


def _parse_with_times(levels: pa.Array, day: str) -> pa.Array:
    if day == _ISO:  # pandas would also take a bare year for its first of January.
        return pc.if_else(matches(levels, ANY_DATE), _parse(levels, day), None)
    moments = pa.nulls(len(levels), pa.timestamp("us"))
    for time in _TIMES:
        if moments.null_count:
            moments = pc.coalesce(moments, _parse(levels, day + time))
    return moments


def _parse(levels: pa.Array, pattern: str) -> pa.Array:
    import pandas as pd  # Arrow's own parser turns 30 February into March.

    # Without a digit, "now" and "today" would be read from the clock.
    cells = pc.if_else(matches(levels, "[0-9]"), levels, None)
    cells = pc.replace_substring_regex(cells, r"(:[0-9]{2}\.[0-9]{6})[0-9]+", r"\1")
    parsed: Any = pd.to_datetime(cells.to_pandas(), format=pattern, errors="coerce", utc=True)
    return pa.array(parsed.dt.tz_localize(None).to_numpy().astype(np.dtype("datetime64[us]")))


def _zone(text: pa.ChunkedArray) -> str | None:
    zoned = pc.match_substring_regex(text, _ZONE)
    if not count_true(zoned):
        return None
    if count_true(pc.invert(zoned)):
        raise BadCell(
            first_true(pc.invert(zoned)),
            "this time has no zone, but others in the column do. Give all or none a zone.",
        )
    return "UTC"
