"""The different points of a table. Copies of a record share one price and one search."""

from dataclasses import dataclass

import numpy as np

from weaklb_cli.arrays import Floats, Ints, as_floats
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.geometry.neighbours import Index
from weaklb_cli.workers import Workers


@dataclass(frozen=True)
class Sites:
    index: Index
    min_size: int
    of_record: Ints
    copies: Ints
    halves: Floats  # [site, j]: at most half of what any j other records cost it, for j below B.

    @classmethod
    def of(cls, problem: Problem, workers: Workers) -> "Sites":
        size, index = int(problem.min_sizes.min()), problem.index
        found = index.own_neighbours(size, workers)
        firsts, repeated = np.arange(problem.size), np.flatnonzero(found.costs[:, 1] == 0)
        if len(repeated):
            _, places, groups = np.unique(
                problem.space.points[repeated], axis=0, return_index=True, return_inverse=True
            )
            firsts[repeated] = repeated[places[groups]]
        rows, of_record, copies = np.unique(firsts, return_inverse=True, return_counts=True)
        if len(repeated):
            index = Index(problem.space.take(rows))
        nearest = np.minimum(found.costs[rows, :size], found.reach[rows, None])
        return cls(index, size, of_record, copies, as_floats(nearest.cumsum(axis=1) / 2))

    @property
    def count(self) -> int:
        return len(self.copies)
