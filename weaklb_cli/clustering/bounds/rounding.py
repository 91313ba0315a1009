"""Keeps floating-point error on the safe side of a bound."""

_ERROR = 1e-10  # Far above the relative error of the costs and their sums.


def safe_difference(income: float, charges: float) -> float:
    """At most income - charges, even when the two nearly cancel."""
    return float(income - charges - _ERROR * (abs(income) + abs(charges)))
