"""Amounts as accounts and spreadsheets show them: $1,310.00, (12.50), 12.50- and 45%."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.tables.numbers import CURRENCY, SPACERS
from weaklb_cli.tables.plain import any_matches, count_true, matches

_GAP = f"[{SPACERS}]*"
_UNIT = f"{CURRENCY}|%"
_DIGITS = f"[.,]?[0-9](?:[0-9.,{SPACERS}]*[0-9])?"
_MINUS = "[-\N{MINUS SIGN}]"
# Python and Arrow read these patterns alike.
_BARE = rf"^(?:(?:{_MINUS}|\+)?{_DIGITS}|\({_DIGITS}\)|{_DIGITS}-|-)$"
_UNIT_AT_AN_END = rf"^((?:{_MINUS}|[+(])?){_GAP}(?:{CURRENCY}){_GAP}|{_GAP}(?:{_UNIT})([-)]?)$"
_NEGATIVES = (f"^{_MINUS}(.+)$", r"^\((.+)\)$", "^(.+)-$")
_HEAD_ROWS = 8


def is_amount(cell: str) -> bool:
    return re.match(_BARE, re.sub(_UNIT_AT_AN_END, r"\1\2", cell)) is not None


def bare_amounts(text: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """The numbers without their unit, and with a leading minus. None unless the marks agree.

    They agree if all cells but zeros have the same unit or none, and all negatives one style.
    """
    filled = text.drop_null()
    if not all(map(is_amount, filled[:_HEAD_ROWS].to_pylist())):
        return None
    if not any_matches(filled, rf"{_UNIT}|^\(|-$"):
        return None
    counted = filled.filter(pc.invert(matches(filled, "^[0.,]+$")))
    units = pc.unique(pc.struct_field(pc.extract_regex(counted, f"(?P<unit>{_UNIT})"), "unit"))
    bare = pc.replace_substring_regex(text, _UNIT_AT_AN_END, r"\1\2", max_replacements=1)
    styles = [style for style in _NEGATIVES if any_matches(bare, style)]
    if len(units) > 1 or len(styles) > 1 or count_true(matches(bare, _BARE)) < len(filled):
        return None
    for style in styles:
        bare = pc.replace_substring_regex(bare, style, r"-\1")
    return pc.if_else(pc.equal(bare, "-"), "0", bare)  # Accounts show zero as "$ -".
