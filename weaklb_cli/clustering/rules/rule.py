"""What every rule has in common.

A rule is a subclass of `Rule`, which holds its data, and a compiled test of one cluster's tally.
The test of a binding rule gives the cluster's *shortfall*, which is 0 if the rule is met. Disjoint
clusters that meet such a rule must still meet it when merged. Any other test gives a *surcharge*:
what the published values will cost beyond the distances to the center.
"""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.compiled import routine


class Guide(NamedTuple):
    """A category that only the search sees. It keeps records apart that are dear to mix."""

    codes: Ints
    distance: float


@dataclass(frozen=True)
class Rule:
    values: Floats  # (records, any width), with NaN where a value is unknown.
    terms: Floats  # Whatever else the test needs.

    stage: ClassVar[str]  # The name of the step that first meets the rule.
    is_binding: ClassVar[bool] = True
    survives_overlap: ClassVar[bool] = True  # Also if the clusters that merge share records.
    guides_start_only: ClassVar[bool] = False
    loosens_bound: ClassVar[bool] = True  # The lower bounds leave rules out.

    @property
    def work(self) -> float:
        """About how long its surcharge takes, in moves of annealing."""
        return 0.0

    def take(self, rows: Ints) -> Self:
        return replace(self, values=self.values[rows])

    def guide(self, bound: int) -> Guide | None:
        return None

    def ranks(self) -> Floats | None:
        """An order such that a cluster with a record from every stretch of it nearly complies."""
        return None

    def refusal(self, shortfall: float, bound: int) -> tuple[str, str]:
        """What records hold that fall short by this much even as one cluster, and the cure."""
        raise NotImplementedError


class Tally(NamedTuple):
    """Room for one cluster at a time."""

    values: Floats  # Of all records, with the rules' columns side by side.
    members: Ints
    amounts: Floats
    keys: Floats  # `histogram` leaves the different values here, ascending,
    sums: Floats  # and their amounts here.


@routine
def histogram(tally: Tally, size: int, column: int) -> int:
    """How many different known values the first `size` members have in a column."""
    keys, sums, known = tally.keys, tally.sums, 0
    for place in range(size):
        keys[known], sums[known] = tally.values[tally.members[place], column], tally.amounts[place]
        known += not math.isnan(keys[known])
    stride = known // 3 + 1
    while stride:  # Shell's sort, which for a few members is a plain insertion sort.
        stride = stride * 2 // 5 if stride > 4 else 1
        for start in range(stride, known):
            key, amount, place = keys[start], sums[start], start
            while place >= stride and keys[place - stride] > key:
                keys[place], sums[place] = keys[place - stride], sums[place - stride]
                place -= stride
            keys[place], sums[place] = key, amount
        stride *= stride > 1
    distinct = min(known, 1)
    for place in range(1, known):
        if keys[place] == keys[distinct - 1]:
            sums[distinct - 1] += sums[place]
        else:
            keys[distinct], sums[distinct] = keys[place], sums[place]
            distinct += 1
    return distinct
