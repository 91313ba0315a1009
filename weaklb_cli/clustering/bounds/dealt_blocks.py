"""A bound for large clusters on large tables, in linear time.

Deal the records into small blocks. A solution with k centers serves every block with at most k,
so the blocks' own optima, with free centers and no minimum size, add up to a bound.
"""

import numpy as np

from weaklb_cli.arrays import Ints
from weaklb_cli.clustering.bounds.cluster_sizes import size_bound
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.geometry.neighbours import Index
from weaklb_cli.geometry.space import MANHATTAN, MISMATCH, Space, coordinate_space, to_coordinates
from weaklb_cli.workers import Workers

_PER_CENTER, _GROWTH = 1.5, 0.7  # Fitted to the best block sizes for 8 to 64 neighbours.
_BATCH = 20_000
_LAYERS = (0, 0.15, 0.35, 0.55, 0.72, 0.85, 0.94, 0.98)  # Quantiles; the heavy end holds most mass.


def block_bound(problem: Problem, workers: Workers, neighbours: int) -> float:
    """Rows in spatial order make each block an even sample, which raises the bound.

    A mass is a stack of layers. Each layer is an unweighted table of the records that reach it.
    """
    limit, masses = problem.most_clusters, problem.masses
    if masses is None:
        return _of_equal_masses(problem, limit, workers, neighbours)
    levels = np.unique(np.quantile(masses, _LAYERS, method="lower"))
    layers = (problem.take(np.flatnonzero(masses >= level)) for level in levels)
    bounds = [_of_equal_masses(layer, limit, workers, neighbours) for layer in layers]
    return float((np.diff(levels, prepend=0) * bounds).sum())


def _of_equal_masses(problem: Problem, limit: int, workers: Workers, neighbours: int) -> float:
    if problem.size <= limit:
        return 0.0
    # Larger clusters in a block raise the bound, until they outgrow the lists of neighbours.
    per_center = _PER_CENTER * neighbours**_GROWTH
    blocks = max(1, int(problem.size / per_center / limit))
    per_batch = max(1, _BATCH * blocks // problem.size)
    workers_within = workers.alone() if blocks > per_batch else workers

    def bound_batch(start: int, stop: int) -> float:
        rows = np.arange(start, stop)[:, None] + np.arange(0, problem.size, blocks)
        rows = rows[rows < problem.size]
        apart = Index(_set_apart(problem.space.take(rows), rows % blocks - start))
        found = apart.own_neighbours(neighbours, workers_within)
        return size_bound(problem, found, 1, limit * (stop - start))

    return sum(workers.map_ranges(bound_batch, blocks, per_batch, "Proving the bound"))


def _set_apart(space: Space, blocks: Ints) -> Space:
    """One more column puts the blocks far from each other, so that one search serves them all."""
    numbers, codes = to_coordinates(space, space.points)
    spacing = np.ptp(space.points, axis=0).sum()
    weights = space.caps[space.numbers : space.columns] / MISMATCH
    numbers = np.column_stack([blocks * spacing, numbers])
    manhattan = space.metric == MANHATTAN
    return coordinate_space(numbers, codes, weights, manhattan=manhattan, squared=space.squared)
