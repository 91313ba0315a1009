"""Numbers and names as people read them, in the terminal and in the HTML report."""

import math
from collections.abc import Sequence


def at_least(value: float) -> str:
    """Two decimals at most, rounded down so that the promise stays true."""
    return f"{math.floor(round(value * 100, 6)) / 100:,.15g}"


def at_most(value: float) -> str:
    """Two decimals, rounded up so that the promise stays true."""
    return f"{math.ceil(round(value * 100, 7)) / 100:,.2f}"


def counted(count: float, noun: str, plural: str | None = None) -> str:
    shown = at_least(count)
    return f"{shown} {noun if shown == '1' else plural or noun + 's'}"


def figure(value: float) -> str:
    """Four digits, or all that stand before the decimal point."""
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else f"{value:.4g}"


def percent(share: float) -> str:
    """Three digits. Only nothing is 0%, and only all is 100%."""
    if 0 < share < 0.0001:
        return "<0.01%"
    if 0.999 < share < 1 - 1e-9:
        return "99.9%"
    return f"{100 * share:.3g}%" if share < 1 else f"{100 * share:,.0f}%"


def clip(text: str, length: int = 60) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def names(all_names: Sequence[str], most: int = 30) -> str:
    listed = ", ".join(map(clip, all_names[:most]))
    return listed + (f" and {len(all_names) - most:,} more" if len(all_names) > most else "")
