"""Dates and times written as text. The order of day and month is never guessed."""

import contextlib
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.errors import UsageError
from weaklb_cli.tables.plain import count_true, first_true, matches, null_where
from weaklb_cli.tables.table import BadCell

_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_NAMED_MONTH = rf"{_MONTH}[A-Za-z]*\.?"
_WEEKDAY = "(?i:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? "
_DAY = "[0-9]{1,2}(?:st|nd|rd|th)?"
_SHAPES = (
    "[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}",
    r"[0-9]{1,2}(?:[-/]|\. ?)[0-9]{1,2}(?:[-/]|\. ?)[0-9]{2,4}",
    "(?:19|20)[0-9]{2}-(?:0[1-9]|1[0-2])",
    f"{_DAY}[- ]?{_NAMED_MONTH}[- ]?[0-9]{{2,4}}",
    f"{_NAMED_MONTH} {_DAY},? [0-9]{{4}}",
    rf"{_DAY}\.? [^ 0-9]{{3,12}} (?:19|20)[0-9]{{2}}",  # In a language that is not read.
)
# Python and Arrow read these patterns alike. A month alone may well be the name of a column.
_WHOLE_DATE = f"^(?:{_WEEKDAY})?(?:{'|'.join(_SHAPES)})(?:[T ,]+[0-9].*)?$"
ANY_DATE = f"{_WHOLE_DATE}|^(?:{_NAMED_MONTH}[- ]|(?:0?[1-9]|1[0-2])/)(?:19|20)[0-9]{{2}}$"
_ZONE = r"[T ][0-9:.]+ ?(?:Z|UTC|[-+][0-9:]{2,5})$"

# Spellings that a format would otherwise have to be tried in.
_SIMPLIFICATIONS = {
    f"^{_WEEKDAY}": "",
    "([0-9])(?:st|nd|rd|th)": r"\1",
    rf"({_MONTH})(?i:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?\b\.?": r"\1",
    r"\. ([0-9])": r".\1",
    ", ": " ",
    " ?UTC$": "Z",
}
_ISO = "ISO8601"
_FORMATS = (
    *(order.replace("/", mark) for mark in "/.-" for order in ("%d/%m/%Y", "%m/%d/%Y", "%Y/%m/%d")),
    *("%d %b %Y", "%d-%b-%Y", "%d%b%Y", "%b %d %Y", "%b %Y", "%b-%Y", "%m/%Y"),
)
_TIMES = (" %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p")
_SAMPLE = 500
_MICROSECONDS = pa.timestamp("us")


def is_date(cell: str) -> bool:
    return re.match(_WHOLE_DATE, cell) is not None


def dates_by_format(text: pa.ChunkedArray, pattern: str) -> pa.ChunkedArray:
    """Timestamps, and null where a cell does not fit. A time may follow a pattern without one."""
    levels = pc.unique(text).drop_null()
    try:
        is_hopeless = _read(levels[:_SAMPLE], pattern).null_count == _SAMPLE
        moments = pa.nulls(len(levels), _MICROSECONDS) if is_hopeless else _read(levels, pattern)
    except (ValueError, re.error):
        raise UsageError(f"--date-format {pattern} is no pattern such as %d/%m/%Y.") from None
    if _has_field(pattern, "Yyd") and not _has_field(pattern, "mbBjUWV"):
        raise UsageError(
            f"--date-format {pattern} has no month, which is %m. Years alone need no format."
        )
    zone = "UTC" if _has_field(pattern, "zZ") else None
    return moments.cast(pa.timestamp("us", zone)).take(pc.index_in(text, levels))


def in_century(moments: pa.ChunkedArray, latest_year: int) -> pa.ChunkedArray:
    """Moved into the hundred years that end with this one. Null for a 29 February that is lost."""
    times = moments.cast(_MICROSECONDS).to_numpy()
    months = times.astype("M8[M]")
    centuries = (latest_year - pc.year(moments).fill_null(0).to_numpy()) // 100
    moved_months = months + 1200 * centuries
    moved = moved_months + (times - months)
    return pa.chunked_array([pa.array(moved, moments.type, mask=~(moved < moved_months + 1))])


def detect_dates(text: pa.ChunkedArray) -> tuple[pa.ChunkedArray, str]:
    """Timestamps, and the only format that gives them."""
    levels = pc.unique(text).drop_null()
    places = pc.index_in(text, levels)
    readings = {pattern: _read(levels, pattern) for pattern in _likely_formats(levels[:_SAMPLE])}
    best = min(readings, key=lambda pattern: readings[pattern].null_count)
    moments = readings[best]
    if moments.null_count:
        raise BadCell(
            first_true(moments.is_null().take(places)),
            "this is no date in a known format with a four-digit year. Correct it, or give "
            "--date-format (such as %d/%m/%y), --na-values or --categorical.",
        )
    for pattern, other in readings.items():
        if not other.null_count and not other.equals(moments):
            raise BadCell(
                first_true(pc.not_equal(other, moments).take(places)),
                f"day and month could be swapped. Give --date-format '{best}' or '{pattern}'.",
            )
    return moments.cast(pa.timestamp("us", _zone(text))).take(places), best


def as_microseconds(moments: pa.ChunkedArray, marks: Sequence[str]) -> pa.ChunkedArray:
    """Since 1970. A mark such as 1900-01-01 makes that moment null, however it was stored."""
    seconds = moments.cast(pa.timestamp("s"), safe=False)
    first, last = pa.array([datetime.min, datetime.max], seconds.type)
    outside = pc.or_(pc.less(seconds, first), pc.greater(seconds, last))
    if count_true(outside):
        raise BadCell(
            first_true(outside), "the date is not in the years 1 to 9999. Correct it or empty it."
        )
    moments = moments.cast(_MICROSECONDS, safe=False)
    if marks:
        marked = _read(pa.array(marks), _ISO).drop_null()
        moments = null_where(pc.is_in(moments, marked), moments)
    return moments.cast(pa.int64())


def _likely_formats(sample: pa.Array) -> list[str]:
    if not _read(sample, _ISO).null_count:
        return [_ISO]
    failures = {pattern: _read(sample, pattern).null_count for pattern in (_ISO, *_FORMATS)}
    fewest = min(failures.values())
    likely = [pattern for pattern, count in failures.items() if count == fewest < len(sample)]
    return likely or [_ISO]


def _has_field(pattern: str, letters: str) -> bool:
    return any(letter in letters for letter in re.findall("%(.)", pattern))


def _read(levels: pa.Array, pattern: str) -> pa.Array:
    """Each text as it is written, or else simplified, or else with a time after the pattern."""
    moments = _parse(levels, pattern)
    if not moments.null_count:
        return moments
    for spelling, simpler in _SIMPLIFICATIONS.items():
        levels = pc.replace_substring_regex(levels, spelling, simpler)
    has_time = pattern == _ISO or _has_field(pattern, "HIMSfpcX")
    may_follow = () if has_time or not count_true(matches(levels, ":")) else _TIMES
    for time in ("", *may_follow):
        if moments.null_count:
            moments = pc.coalesce(moments, _parse(levels, pattern + time))
    return moments


def _parse(levels: pa.Array, pattern: str) -> pa.Array:
    import pandas as pd  # Arrow's own parser turns 30 February into March.

    cells = pc.if_else(_may_fit(levels, pattern), levels, None)
    cells = pc.replace_substring_regex(cells, r"(:[0-9]{2}\.[0-9]{6})[0-9]+", r"\1")
    parsed: Any = pd.to_datetime(cells.to_pandas(), format=pattern, errors="coerce", utc=True)
    moments = parsed.dt.tz_localize(None).to_numpy().astype(np.dtype("datetime64[us]"))
    if pd.__version__.startswith("2."):  # It knows only the years 1678 to 2261.
        for place in np.flatnonzero(np.isnat(moments) & np.asarray(cells.is_valid())).tolist():
            with contextlib.suppress(ValueError, OverflowError):
                moments[place] = _parse_one(cells[place].as_py(), pattern)
    return pa.array(moments)


def _parse_one(cell: str, pattern: str) -> datetime:
    moment = datetime.fromisoformat(cell) if pattern == _ISO else datetime.strptime(cell, pattern)
    return moment.replace(tzinfo=None) - (moment.utcoffset() or timedelta())


def _may_fit(levels: pa.Array, pattern: str) -> pa.Array:
    """pandas would also read "today", a year as its first day, and 201011 as 1 January 2010."""
    if pattern == _ISO:
        return matches(levels, _WHOLE_DATE)
    example = datetime(2000, 12, 31).strftime(pattern)
    shape = f"^[0-9]{{{len(example)}}}(?:[^0-9]|$)" if example.isdigit() else "[0-9]"
    return matches(levels, shape)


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
