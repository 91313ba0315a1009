"""A cluster pays for the real values of a column that its blanks keep from being published.

A hidden value is charged its distance to the mean, as in the report, and the column's spread on
top. Otherwise values near the mean would be hidden for free, which biases every analysis.
"""

import math

import numpy as np

from weaklb_cli.arrays import Flags, Floats, Ints
from weaklb_cli.clustering.rules.rule import Guide, Rule, Tally, histogram
from weaklb_cli.compiled import routine

# How far apart the search sees a blank and a real value, in spreads. Where blanks are filled in,
# a blank may well join a cluster that has enough real values.
_APART_IF_KEPT, _APART_IF_FILLED = 2.0, 0.7
_USUAL_SIZE = 5  # Of the clusters that those were measured for.
_MOST_PATTERNS = 128  # Rarer ones are taken together.


class RealValues(Rule):
    stage = "blanks"
    is_binding = loosens_bound = False
    work = 1.0

    @classmethod
    def of(
        cls,
        offsets: Floats,
        people: Ints | None,
        spread: float,
        alpha: int,
        *,
        keeps_blanks: bool,
        goes_with_blanks: Flags | None = None,
        cluster_size: float = _USUAL_SIZE,
    ) -> "RealValues":
        """`offsets` are the scaled values less their mean, with NaN for a blank."""
        is_blank = np.isnan(offsets)
        holders = np.where(is_blank, np.nan, np.arange(len(offsets)) if people is None else people)
        sides = is_blank if goes_with_blanks is None else goes_with_blanks
        # One blank can hide all of its cluster, so the distance grows with that.
        apart = _APART_IF_KEPT if keeps_blanks else _APART_IF_FILLED
        apart *= spread * max(1.0, cluster_size / _USUAL_SIZE) ** (1 / alpha)
        terms = np.array([spread, alpha, keeps_blanks, people is not None, apart], float)
        return cls(np.column_stack([offsets, holders, sides]), terms)

    def guide(self, bound: int) -> Guide:
        return Guide(self.values[:, 2].astype(np.int64), self.terms[4])


def pattern_groups(patterns: Flags, counts: Ints, least: int, most: int) -> Flags:
    """Up to `most` patterns of blanks, each of `least` records or more, that cover all given ones.

    The rarest pattern joins the one with which the fewest real cells are hidden, again and again.
    """
    order = np.argsort(-counts, kind="stable")
    groups, sizes = patterns[order[:_MOST_PATTERNS]], counts[order[:_MOST_PATTERNS]]
    groups[-1] |= patterns[order[_MOST_PATTERNS:]].any(axis=0)
    sizes[-1] += counts[order[_MOST_PATTERNS:]].sum()
    while len(sizes) > 1 and (len(sizes) > most or sizes.min() < least):
        rarest, unions = int(sizes.argmin()), groups | groups[sizes.argmin()]
        hidden = (unions ^ groups).sum(axis=1) * sizes
        hidden += (unions ^ groups[rarest]).sum(axis=1) * sizes[rarest]
        partner = int(np.where(np.arange(len(sizes)) == rarest, np.inf, hidden).argmin())
        groups[partner], sizes[partner] = unions[partner], sizes[partner] + sizes[rarest]
        groups, sizes = np.delete(groups, rarest, axis=0), np.delete(sizes, rarest)
    return groups


def narrowest_groups(blanks: Flags, groups: Flags) -> Flags:
    """For each record, the pattern with the fewest blanks that covers its own."""
    chosen = blanks.copy()
    for group in groups[np.argsort(-groups.sum(axis=1), kind="stable")]:
        chosen[~blanks[:, ~group].any(axis=1)] = group
    return chosen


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
