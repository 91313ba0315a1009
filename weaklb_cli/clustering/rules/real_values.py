"""A cluster pays for the real values of a column that its blanks keep from being published.

A hidden value is charged its distance to the mean, as in the report, and the column's spread on
top. Otherwise values near the mean would be hidden for free, which biases every analysis.
"""

import math

import numpy as np

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.clustering.rules.rule import Guide, Rule, Tally, histogram
from weaklb_cli.compiled import routine

# How far apart the search sees a blank and a real value, in spreads. Where blanks are filled in,
# a blank may well join a cluster that has enough real values.
_APART_IF_KEPT, _APART_IF_FILLED = 2.0, 0.7


class RealValues(Rule):
    stage = "blanks"
    is_binding = False

    @classmethod
    def of(
        cls, offsets: Floats, people: Ints | None, spread: float, alpha: int, *, keeps_blanks: bool
    ) -> "RealValues":
        """`offsets` are the scaled values less their mean, with NaN for a blank."""
        holders = np.arange(len(offsets)) if people is None else people
        values = np.column_stack([offsets, np.where(np.isnan(offsets), np.nan, holders)])
        return cls(values, np.array([spread, alpha, keeps_blanks, people is not None], float))

    def guide(self) -> Guide:
        spread, _, keeps_blanks, _ = self.terms
        apart = _APART_IF_KEPT if keeps_blanks else _APART_IF_FILLED
        return Guide(np.isnan(self.values[:, 0]).astype(np.int64), apart * spread)


@routine
def hiding_cost(tally: Tally, size: int, column: int, bound: int, terms: Floats) -> float:
    spread, is_squared, keeps_blanks, people_repeat = terms[0], terms[1] == 2, terms[2], terms[3]
    weight, real_weight, total, holders = 0.0, 0.0, 0.0, 0
    for place in range(size):
        value, amount = tally.values[tally.members[place], column], tally.amounts[place]
        weight += amount
        if not math.isnan(value):
            real_weight, total, holders = real_weight + amount, total + amount * value, holders + 1
    if holders == 0 or holders == size:
        return 0.0
    if people_repeat and holders >= bound:
        holders = histogram(tally, size, column + 1)
    is_hidden = keeps_blanks or holders < bound
    shift = abs((0.0 if is_hidden else total / real_weight) - total / weight)
    if is_squared:
        shift, spread = shift * shift, spread * spread
    return weight * shift + (real_weight * spread if is_hidden else 0.0)
