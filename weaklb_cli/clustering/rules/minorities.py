"""A value that could fill a cluster is published at least once.

Nothing is tested, as no single cluster can break this. `rescuing.py` meets it after the search.
"""

import numpy as np

from weaklb_cli.arrays import Flags, Ints, distinct_counts
from weaklb_cli.clustering.rules.rule import Rule
from weaklb_cli.clustering.solution import NO_CODE


class Minorities(Rule):
    stage = "minorities"
    is_binding = False

    @classmethod
    def of(
        cls, columns: list[Ints], strata: Ints | None, zeros: list[Flags], people: Ints | None
    ) -> "Minorities":
        """A value is owed only by the stratum that can best fill a cluster with it."""
        rows = np.arange(len(columns[0]))
        strata = 0 * rows if strata is None else strata
        sides, codes, taken = strata, [], 0
        for is_zero in zeros:
            sides = _pairs(sides, is_zero.astype(np.int64))
        for own in columns:
            groups = _pairs(own, sides)
            heads = distinct_counts(groups, rows if people is None else people, groups.max() + 1)
            homes = np.empty(own.max() + 1, np.int64)
            order = np.argsort(-heads[groups], kind="stable")
            values, firsts = np.unique(own[order], return_index=True)
            homes[values] = strata[order[firsts]]
            codes.append(np.where(homes[own] == strata, taken + own, NO_CODE))
            taken += len(homes)
        return cls(np.column_stack([sides, *codes]).astype(float), np.empty(0))

    @property
    def sides(self) -> Ints:
        """Records of different sides are not to be mixed, not even for a minority."""
        return self.values[:, 0].astype(np.int64)

    @property
    def codes(self) -> Ints:
        """A column for each category. No two have a code in common."""
        return self.values[:, 1:].astype(np.int64)


def _pairs(first: Ints, second: Ints) -> Ints:
    return np.unique(first * (second.max() + 1) + second, return_inverse=True)[1]
