"""Numbers as people write them: with either decimal mark, and with groups of thousands."""

import re
from collections.abc import Iterable, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.tables.marks import without_value_marks
from weaklb_cli.tables.plain import any_matches, count_true, first_true, matches
from weaklb_cli.tables.table import BadCell

_MINUS = "\N{MINUS SIGN}"
SPACERS = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\u2019"
_OTHER_MARK = {".": ",", ",": "."}


def _pattern(decimal: str) -> str:
    groups = f"[1-9][0-9]{{0,2}}(?:[{_OTHER_MARK[decimal]}{SPACERS}][0-9]{{3}})+"
    if decimal == ".":
        groups += "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"  # Lakhs and crores.
    digits = f"(?:[0-9]+|{groups})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return f"^[-+{_MINUS}]?(?:(?:{digits})(?:[eE][-+]?[0-9]+)?|(?i:inf|infinity))$"


# Python and Arrow read these patterns alike.
_NUMBER = {decimal: _pattern(decimal) for decimal in ".,"}
ANY_NUMBER = "|".join(_NUMBER.values())
CURRENCIES = "$€£¥₹₽₩₺₪"
CURRENCY = f"[A-Z]{{1,2}}[$]|[{CURRENCIES}]|USD|EUR|GBP|CHF"
# Such as 12 kg, $5, EUR 5, <0.1 or (300).
_BEFORE = f"[-+(<>~{SPACERS}]|{CURRENCY}"
_AFTER = f"[-)%{CURRENCIES}]|[A-Za-z°µ]{{1,3}}(?:/[a-zA-Z]{{1,3}})?|years?|months?|days?|hours?"
DECORATED_NUMBER = f"^(?:{_BEFORE})*[0-9][0-9.,{SPACERS}]*(?:{_AFTER})?$"
_HEAD_ROWS = 256


def is_number(cell: str) -> bool:
    return re.match(ANY_NUMBER, cell) is not None


def proven_decimals(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell cannot be read without."""
    readings = ([mark for mark in ".," if re.match(_NUMBER[mark], cell)] for cell in cells)
    return {marks[0] for marks in readings if len(marks) == 1}


def has_leading_zeros(text: pa.ChunkedArray, marks: Sequence[str]) -> bool:
    """Whether the column holds a code such as 007, which a number could not tell from 7."""
    from_zero = pc.and_not(pc.starts_with(text, "0"), pc.starts_with(text, "0."))
    if not count_true(from_zero):
        return False
    return any_matches(without_value_marks(text.filter(from_zero), marks), "^0[0-9]+$")


def plain_numbers(
    text: pa.ChunkedArray, decimal: str, *, may_group: bool
) -> pa.ChunkedArray | None:
    """The fast way, for a column that has only digits and this decimal mark.

    If the mark `may_group` thousands instead, the first rows must prove that it does not.
    """
    head = text[:_HEAD_ROWS].drop_null()
    if not all(re.match(_NUMBER[decimal], cell) for cell in head[:8].to_pylist()):
        return None  # Arrow is slow to fail on a long column of words.
    is_unproven = may_group and not count_true(_misfits(head, _OTHER_MARK[decimal]))
    if (is_unproven and _holds(text, decimal)) or (decimal == "," and _holds(text, ".")):
        return None
    try:
        return (text if decimal == "." else pc.replace_substring(text, ",", ".")).cast(pa.float64())
    except pa.ArrowInvalid:
        return None


def mostly_matches(text: pa.ChunkedArray, pattern: str) -> bool:
    """Whether half of the filled cells do, or more than half of the different values."""
    counts = pc.value_counts(text.drop_null())
    fitting = matches(counts.field("values"), pattern)
    cells = pc.sum(counts.field("counts").filter(fitting), min_count=0).as_py()
    return cells > 0 and (
        2 * cells >= len(text) - text.null_count or 2 * count_true(fitting) > len(counts)
    )


def standard_spelling(
    text: pa.ChunkedArray, given: str | None, usual: str | None
) -> pa.ChunkedArray:
    """The numbers with a decimal point and no groups, and otherwise as they were written.

    The mark is the `given` one, or else the one that the column proves, or else the file's `usual`.
    """
    decimal = _decimal_mark(text, given, usual)
    if any_matches(text, groups := f"[{_OTHER_MARK[decimal]}{SPACERS}]"):
        text = pc.replace_substring_regex(text, groups, "")
    return pc.replace_substring(pc.replace_substring(text, ",", "."), _MINUS, "-")


def has_unproven_commas(text: pa.ChunkedArray) -> bool:
    """Whether there are numbers such as 6,718, and none that shows what their comma is."""
    return _holds(text, ",") and not any(count_true(_misfits(text, mark)) for mark in ".,")


def _holds(text: pa.ChunkedArray, mark: str) -> bool:
    return count_true(pc.match_substring(text, mark)) > 0


def _misfits(text: pa.ChunkedArray, decimal: str) -> pa.ChunkedArray:
    return pc.invert(pc.match_substring_regex(text, _NUMBER[decimal]))


def _decimal_mark(text: pa.ChunkedArray, given: str | None, usual: str | None) -> str:
    misfits = {mark: _misfits(text, mark) for mark in given or ".,"}
    counts = {mark: count_true(flags) for mark, flags in misfits.items()}
    best = min(counts, key=lambda mark: (counts[mark], mark != usual))
    if counts[best]:
        row = first_true(misfits[best])
        if is_number(text[row].as_py()):
            raise BadCell(
                row,
                f"this number does not have the decimal mark {best!r}. "
                "Write the whole column one way, and name its mark with --decimal.",
            )
        raise BadCell(
            row,
            "this is not a number, though most of the column is. Correct it, declare it missing "
            "with --na-values, or name the column in --exclude or --categorical.",
        )
    # Decimal points stand in files of every dialect, so no other column makes one mean thousands.
    doubtful = {None: "[.,]", ",": "[.]"}.get(usual)
    if doubtful and counts.get(_OTHER_MARK[best]) == 0 and any_matches(text, doubtful):
        raise BadCell(
            first_true(matches(text, doubtful)),
            "the mark in this number may set off decimals or thousands. "
            "Name the decimal mark with --decimal . or --decimal ,",
        )
    return best
