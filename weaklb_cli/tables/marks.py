"""The ways in which a cell says that its value is missing."""

import contextlib
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.tables.plain import any_matches, null_where

TEXT_MARKS = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "\\N", "?")
# Among numbers and dates, in any case. Among texts, "None" or "-" may well be an answer.
VALUE_MARKS = frozenset(
    [*map(str.lower, TEXT_MARKS), "", "none", "nil", "missing", "n.a.", "nat", "-nan"]
) | {".", "..", "-", "--", "\N{EN DASH}", "\N{EM DASH}"}


def without_value_marks(text: pa.ChunkedArray, given: Sequence[str]) -> pa.ChunkedArray:
    """Null for each mark, in a column that may hold numbers or dates."""
    marks = pa.array([*VALUE_MARKS, *map(str.lower, given)])
    return null_where(pc.is_in(pc.utf8_lower(text), marks), text)


def without_marked_numbers(
    floats: pa.ChunkedArray, given: Sequence[str], decimal: str | None
) -> pa.ChunkedArray:
    """A mark such as -200 also stands for -200.0, and -99.9 for the 32-bit float nearest to it."""
    for mark in given:
        with contextlib.suppress(ValueError):
            number = float(mark.replace(",", ".") if decimal == "," else mark)
            floats = null_where(pc.equal(floats, pa.scalar(number, floats.type)), floats)
    return floats


def is_text_mark(levels: pa.Array, given: Sequence[str]) -> pa.Array:
    """Which of a column's distinct texts are marks."""
    is_mark = pc.is_in(levels, pa.array([*TEXT_MARKS, *given]))
    others = levels.filter(pc.invert(is_mark))
    # Beside other codes of two capitals, NA is Namibia or North America.
    is_code = pc.all(pc.match_substring_regex(others, "^[A-Z]{2,5}$")).as_py()
    if is_code and any_matches(others, "^..$") and "NA" not in given:
        return pc.and_not(is_mark, pc.fill_null(pc.equal(levels, "NA"), False))
    return is_mark
