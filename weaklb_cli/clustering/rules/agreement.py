"""A code that not all members have is lost for all of them, not only for the minority.

The distances to the center charge only the minority, so the surcharge is for the rest.
"""

import heapq
from collections.abc import Iterator

import numpy as np

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.clustering.rules.rule import Guide, Rule, Tally, histogram
from weaklb_cli.compiled import routine

_MOST_CHOICES = 128  # Of what to give up, that the start tries before it takes the shortest way.
# Times the report's cost of a lost cell. At that cost alone, a minority's outliers are mixed away.
_AVERSION = 4
# A code that can fill a cluster but has under so many times B records is rare. A record with one of
# just B pays the second number more for losing it.
_RARE, _RARITY = 4, 16
_APART = 4  # Times the distance at which all codes are lost.
_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class Agreement(Rule):
    stage = "agreement"
    is_binding = False
    guides_start_only = True

    @classmethod
    def of(
        cls, codes: Floats, losses: Floats, columns: Ints, alpha: int, bound: int = 0
    ) -> "Agreement":
        """For each code: what losing it costs a record, and its column. Finer codes come first."""
        counts = np.column_stack([_counts(own) for own in codes.T])
        is_rare = (bound <= counts) & (counts < _RARE * bound)
        extras = np.where(is_rare, _RARITY * bound / counts, 0)
        terms = np.concatenate([[len(losses), alpha], losses, columns])
        return cls(np.hstack([codes, extras]), terms)

    def guide(self, bound: int) -> Guide:
        """Groups of `bound` or more that agree on what is left. The least lossy form first."""
        losses, columns = self.terms[2:].reshape(2, -1)
        codes = self.values[:, : len(losses)].astype(np.uint64).T
        varieties = np.array([len(np.unique(own)) for own in codes])
        groups, left, count = np.zeros(len(self.values), np.int64), np.arange(len(self.values)), 1
        is_kept = np.zeros(codes.shape, bool)
        for kept in _choices(losses / (1 + 1e-9 * varieties), columns):
            keys = np.zeros(len(left), np.uint64)
            for axis in kept:
                keys = (
                    (keys ^ keys >> np.uint64(29)) * _ODD_MULTIPLIER
                    + codes[axis, left]
                    + np.uint64(1)
                )
            _, kinds, sizes = np.unique(keys, return_inverse=True, return_counts=True)
            is_closed = sizes[kinds] >= bound
            groups[left[is_closed]] = count + (np.cumsum(sizes >= bound) - 1)[kinds[is_closed]]
            is_kept[np.ix_(np.array(kept, np.int64), left[is_closed])] = True
            left, count = left[~is_closed], count + int((sizes >= bound).sum())
            if len(left) < bound:
                break
        # A code that could fill a cluster but would vanish gets a group, the rarest last.
        saved = [
            np.flatnonzero(own == code)
            for own, keeps, extras in zip(
                codes, is_kept, self.values[:, len(losses) :].T, strict=True
            )
            for code in np.setdiff1d(own[extras > 0], own[keeps])
        ]
        for number, rows in enumerate(sorted(saved, key=len, reverse=True)):
            groups[rows] = count + number
        return Guide(groups, _APART * losses.sum() ** (1 / self.terms[1]))


def _counts(codes: Floats) -> Ints:
    _, kinds, counts = np.unique(codes, return_inverse=True, return_counts=True)
    return counts[kinds]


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
    values, members, surcharge = tally.values, tally.members, 0.0
    for axis in range(column, column + int(terms[0])):
        is_mixed, majority, total = False, 0.0, 0.0
        for place in range(1, size):
            is_mixed |= values[members[place], axis] != values[members[0], axis]
        for place in range(histogram(tally, size, axis) if is_mixed else 0):
            majority, total = max(majority, tally.sums[place]), total + tally.sums[place]
        for place in range(size if is_mixed else 0):
            extra = values[members[place], axis + int(terms[0])]
            surcharge += extra * tally.amounts[place] * terms[2 + axis - column]
        surcharge += (_AVERSION * total - (total - majority)) * terms[2 + axis - column]
    return surcharge
