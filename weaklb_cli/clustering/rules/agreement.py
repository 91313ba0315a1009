"""A code that not all members have is lost for all of them, not only for the minority.

The distances to the center charge only the minority, so the surcharge is for the rest.
"""

import heapq
from collections.abc import Iterator

import numpy as np

from weaklb_cli.arrays import Floats, Ints, as_ints
from weaklb_cli.clustering.rules.rule import Guide, Rule, Tally, histogram
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.compiled import inlined, routine

_MOST_CHOICES = 128  # Of what to give up, that the start tries before it takes the shortest way.
# Times the report's cost of a lost cell. At that cost alone, a minority's outliers are mixed away.
AVERSION = 4
_FEW_MEMBERS = 12  # Up to here, comparing all pairs is quicker than sorting.
_APART = 4  # Times the distance at which all codes are lost.
_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class Agreement(Rule):
    stage = "agreement"
    is_binding = False
    guides_start_only = True

    @classmethod
    def of(cls, codes: Floats, losses: Floats, columns: Ints, alpha: int) -> "Agreement":
        """For each code: what losing it costs a record, and its column. Finer codes come first."""
        return cls(codes, np.concatenate([[len(losses), alpha], losses, columns]))

    @property
    def work(self) -> float:
        return self.values.shape[1] / 1.5

    def published(self, solution: Solution) -> Iterator[Ints]:
        """For each column, a number per cluster that is equal where they publish alike."""
        common = solution.common_codes(as_ints(self.values))
        _, columns = self.terms[2:].reshape(2, -1)
        for column in np.unique(columns):
            yield np.unique(common[:, columns == column], axis=0, return_inverse=True)[1].ravel()

    def guide(self, bound: int) -> Guide:
        """Groups of `bound` or more that agree on what is left. The least lossy form first."""
        losses, columns = self.terms[2:].reshape(2, -1)
        codes = self.values.astype(np.uint64).T
        varieties = np.array([len(np.unique(own)) for own in codes])
        groups, left, count = np.zeros(len(self.values), np.int64), np.arange(len(self.values)), 1
        for kept in _choices(losses / (1 + 1e-9 * varieties), columns):
            keys = np.zeros(len(left), np.uint64)
            for axis in kept:
                keys = (keys ^ keys >> np.uint64(29)) * _ODD_MULTIPLIER
                keys += codes[axis, left] + np.uint64(1)
            _, kinds, sizes = np.unique(keys, return_inverse=True, return_counts=True)
            is_closed = sizes[kinds] >= bound
            groups[left[is_closed]] = count + (np.cumsum(sizes >= bound) - 1)[kinds[is_closed]]
            left, count = left[~is_closed], count + int((sizes >= bound).sum())
            if len(left) < bound:
                break
        return Guide(groups, _APART * losses.sum() ** (1 / self.terms[1]))


def _choices(losses: Floats, columns: Floats) -> Iterator[list[int]]:
    """Which codes to keep, the least loss first. A column's finest kept code implies the rest."""
    ladders = [np.flatnonzero(columns == column).tolist() for column in np.unique(columns)]
    waiting, tried = [(0.0, (0,) * len(ladders))], 0
    seen: set[tuple[int, ...]] = set()
    while waiting:
        loss, rungs = heapq.heappop(waiting)
        if rungs in seen:
            continue
        seen.add(rungs)
        yield [
            ladder[rung] for ladder, rung in zip(ladders, rungs, strict=True) if rung < len(ladder)
        ]
        if (tried := tried + 1) >= _MOST_CHOICES:
            waiting, seen = [], set()
        for at, (ladder, rung) in enumerate(zip(ladders, rungs, strict=True)):
            if rung < len(ladder):
                higher = (*rungs[:at], rung + 1, *rungs[at + 1 :])
                heapq.heappush(waiting, (loss + losses[ladder[rung]], higher))


@routine
def lost_codes(tally: Tally, size: int, column: int, bound: int, terms: Floats) -> float:
    values, members, surcharge, total = tally.values, tally.members, 0.0, 0.0
    for place in range(size):
        total += tally.amounts[place]
    for axis in range(column, column + int(terms[0])):
        is_mixed = False
        for place in range(1, size):
            is_mixed |= values[members[place], axis] != values[members[0], axis]
        if is_mixed:
            minority = total - _majority(tally, size, axis)
            surcharge += (AVERSION * total - minority) * terms[2 + axis - column]
    return surcharge


@inlined
def _majority(tally: Tally, size: int, axis: int) -> float:
    """The amount of the commonest code."""
    most = 0.0
    if size > _FEW_MEMBERS:
        for place in range(histogram(tally, size, axis)):
            most = max(most, tally.sums[place])
        return most
    for place in range(size):
        code, amount = tally.values[tally.members[place], axis], 0.0
        for other in range(place, size):
            amount += tally.amounts[other] * (tally.values[tally.members[other], axis] == code)
        most = max(most, amount)
    return most
