"""The value of each option alone, from command-line text, TOML or Python."""

import codecs
import contextlib
import csv
import math
import numbers
import os
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from fractions import Fraction
from functools import partial
from typing import Any

from weaklb_cli.options.precision import INPUT, Precision

# Amounts are counted exactly in units of one over the denominator, within 64 bits.
LARGEST_DENOMINATOR = 10**9
_LARGEST_COUNT = 2**63 - 1
_LARGEST_WEIGHT = 1e9
_MOST_DECIMALS = 300
_MOST_THREADS = 1024
_DAY = re.compile(r"\d{4}-\d\d-\d\d")


class Expected(Exception):
    """Says what the value should have been."""


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _is_number(value: Any, kind: type) -> bool:
    return isinstance(value, kind | str) and not isinstance(value, bool)


def _integer(value: Any, least: int, most: int = _LARGEST_COUNT) -> int:
    try:
        if _is_number(value, numbers.Integral) and least <= int(value) <= most:
            return int(value)
    except ValueError:
        pass
    limits = f"of {least} or more" if most == _LARGEST_COUNT else f"from {least} to {most}"
    raise Expected(f"a whole number {limits}")


def _real(value: Any) -> float:
    """The number, or NaN, which fails every test of a range."""
    try:
        if isinstance(value, str) and "/" in value:
            return float(Fraction(value))
        return float(value) if _is_number(value, numbers.Number) else math.nan
    except (ValueError, TypeError, ArithmeticError):
        return math.nan


def _fraction(value: Any) -> Fraction:
    """The fraction that was meant: 0.1 is a tenth, and the float 1/3 is a third."""
    is_exact = isinstance(value, Fraction) or (isinstance(value, str) and "/" in value)
    written = Fraction(value if is_exact else repr(_real(value)))
    nearest = written.limit_denominator(LARGEST_DENOMINATOR)
    if nearest == 1 or not math.isclose(nearest, written, rel_tol=1e-15):
        raise Expected(f"a fraction whose denominator is at most {LARGEST_DENOMINATOR:,}")
    return nearest


def epsilon(value: Any) -> Fraction:
    if not 0 < _real(value) < 1:
        raise Expected("a number above 0 and below 1, such as 0.1 or 1/3")
    return _fraction(value)


def beta(value: Any) -> Fraction:
    if not 0.5 <= _real(value) < 1:
        raise Expected("a number of at least 0.5 and below 1, such as 0.8 or 2/3")
    return _fraction(value)


def choice(value: Any, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise Expected(f"{', '.join(map(repr, choices[:-1]))} or {choices[-1]!r}")
    return value


def switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise Expected("true or false")
    return value


def text(value: Any) -> str:
    # A DataFrame's columns and the marks for missing are often given as numbers.
    if not _is_number(value, numbers.Real) or not str(value).strip():
        raise Expected("text that is not empty")
    return str(value)


def split_list(value: Any) -> list[Any]:
    """The items of a list, or of text with commas between them and quotes as in CSV."""
    if isinstance(value, str):
        return [item for line in csv.reader(value.splitlines() or [""]) for item in line or [""]]
    return list(value) if isinstance(value, Iterable) else [value]


def names(value: Any) -> tuple[str, ...]:
    try:
        listed = tuple(map(text, split_list(value)))
    except Expected:
        raise Expected("column names with commas between them") from None
    if len(set(listed)) < len(listed):
        raise Expected("each column once")
    return listed


def marks(value: Any) -> tuple[str, ...]:
    return tuple(str(mark).strip() for mark in split_list(value))


def _items(value: Any) -> list[Any]:
    """Those of an option that is repeated. A comma does not part them."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _by_column(value: Any, parse: Callable[[Any], Any], form: str) -> dict[str, Any]:
    """From a mapping, or from texts of the form COLUMN=VALUE."""
    pairs = value.items() if isinstance(value, Mapping) else map(_pair, _items(value))
    parsed = {}
    for name, own in pairs:
        if str(name) in parsed:
            raise Expected("each column once")
        try:
            parsed[text(name)] = parse(own)
        except Expected:
            raise Expected(form) from None
    return parsed


def _pair(item: Any) -> tuple[str, str]:
    """A name may hold "=", and so may a level such as <=50K. Only a number follows the last."""
    name, _, value = str(item).rpartition("=")
    return (
        (name, value)
        if not math.isnan(_real(value)) and "," not in name
        else str(item).partition("=")[::2]
    )


def _within(value: Any, least: float, most: float, wording: str) -> float:
    if not least <= _real(value) <= most:
        raise Expected(wording)
    return _real(value)


def weights(value: Any) -> dict[str, float]:
    if not isinstance(value, Mapping):
        items = split_list(value)
        value = dict(str(item).rpartition("=")[::2] for item in items)
        if len(value) < len(items):
            raise Expected("each column once")
    weight = partial(_within, least=1 / _LARGEST_WEIGHT, most=_LARGEST_WEIGHT, wording="")
    return _by_column(value, weight, "COLUMN=WEIGHT with a weight from 1e-9 to 1e9")


def positive(value: Any) -> float:
    return _within(value, 1e-100, 1e100, "a number above 0")


def _decimals(value: Any) -> int | str:
    return INPUT if value == INPUT else _integer(value, 0, _MOST_DECIMALS)


def precision(value: Any) -> Precision:
    form = f"a whole number from 0 to {_MOST_DECIMALS}, 'input', or COLUMN=N"
    if isinstance(value, Precision):
        return value
    if isinstance(value, Mapping):
        return Precision(columns=_by_column(value, _decimals, form))
    named = [item for item in _items(value) if "=" in str(item)]
    try:
        general = [_decimals(item) for item in _items(value) if item not in named]
    except Expected:
        raise Expected(form) from None
    most = next((own for own in general[::-1] if isinstance(own, int)), None)
    return Precision(most, INPUT in general, _by_column(named, _decimals, form))


def _levels(value: Any) -> tuple[str, ...]:
    levels = tuple(text(level).strip() for level in split_list(value))
    if len(set(levels)) < max(2, len(levels)):
        raise Expected("")
    return levels


def _path(value: Any) -> str:
    return text(os.fspath(value) if isinstance(value, os.PathLike) else value)


def place(value: Any) -> Any:
    if not (isinstance(value, str | os.PathLike) and value):
        raise Expected("a path")
    return value


def percentage(value: Any) -> float | None:
    """The share that a text such as 99% stands for."""
    if not (isinstance(value, str) and value.endswith("%")):
        return None
    return _within(value[:-1], 0, 100, "a percentage from 0% to 100%") / 100


def is_day(side: str) -> bool:
    return bool(_DAY.fullmatch(side))


def cap_value(side: str) -> float:
    """A number, or a date as its days since 1970. NaN for anything else."""
    with contextlib.suppress(ValueError):
        if is_day(side):
            return float((date.fromisoformat(side) - date(1970, 1, 1)).days)
    return _real(side) if math.isfinite(_real(side)) else math.nan


def _cap(value: Any) -> str:
    sides = value.split(":") if isinstance(value, str) else _items(value)
    sides = ["" if side is None else str(side).strip() for side in sides]
    if len(sides) != 2 or not any(sides):
        raise Expected("")
    shares = [percentage(side) for side in sides]
    if any(
        side and share is None and math.isnan(cap_value(side))
        for side, share in zip(sides, shares, strict=True)
    ):
        raise Expected("")
    low, high = (math.nan if share is None else share for share in shares)
    if low > high or cap_value(sides[0]) > cap_value(sides[1]):
        raise Expected("")
    return ":".join(sides)


def suppress(value: Any) -> int | str:
    try:
        return value if percentage(value) is not None else _integer(value, 0)
    except Expected:
        raise Expected("a number of records, or a percentage such as 0.5%") from None


def sensitive(value: Any) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(text, _items(value))))


def diversity(value: Any) -> float:
    least = _within(value, 1, 2**53, "a number of 1 or more")
    return int(least) if least % 1 == 0 else least


def delimiter(value: Any) -> str:
    character = {"tab": "\t", "\\t": "\t", "space": " "}.get(str(value), value)
    is_one = isinstance(character, str) and len(character) == 1 and character.isascii()
    if not is_one or character in '"\r\n\0':
        raise Expected("one ASCII character other than a quote, or 'tab' or 'space'")
    return character


def encoding(value: Any) -> str:
    try:
        "a".encode(value)  # Unlike a look-up alone, this refuses codecs such as base64.
        return codecs.lookup(value).name
    except (LookupError, TypeError, ValueError):
        raise Expected("the name of a text encoding, such as utf-8 or cp1252") from None


def date_format(value: Any) -> str:
    if not isinstance(value, str) or "%" not in value:
        raise Expected("a pattern such as %d/%m/%Y")
    return value


def scheduler(value: Any) -> str:
    found = isinstance(value, str) and re.fullmatch(r"local|(\w+://)?[^\s/]+:(\d{1,5})", value)
    if not found or int(found[2] or 0) >= 2**16:
        raise Expected("'local', or an address such as tcp://scheduler.example:8786")
    return value


count = partial(_integer, least=1)
seed = partial(_integer, least=0)
threads = partial(_integer, least=1, most=_MOST_THREADS)
year = partial(_integer, least=1000, most=9999)
proportion = partial(_within, least=0, most=1, wording="a number from 0 to 1")
orders = partial(_by_column, parse=_levels, form="COLUMN=A,B,C with two or more different levels")
trees = partial(_by_column, parse=_path, form="COLUMN=FILE or COLUMN=prefix")
caps = partial(_by_column, parse=_cap, form="COLUMN=LOW:HIGH, such as age=:90 or pay=1%:99%")
steps = partial(_by_column, parse=positive, form="COLUMN=STEP with a step above 0")
