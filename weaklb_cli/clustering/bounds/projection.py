"""A bound for large, wide tables, where exact neighbours are out of reach.

A shadow of the table on a few axes costs no more than the table, and has neighbours that can be
found. Squared Euclidean and Manhattan costs are sums over axes, so separate shadows add up.
"""

from dataclasses import replace

import numpy as np

from weaklb_cli.arrays import Floats
from weaklb_cli.clustering.bounds.cluster_sizes import size_bound
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.geometry.neighbours import Index
from weaklb_cli.geometry.space import MANHATTAN, coordinate_space
from weaklb_cli.geometry.tree import spatial_order
from weaklb_cli.workers import Workers

_AXES = 8
_MOST_SHADOWS = 3
_SAMPLE = 2000
_MOST_NEIGHBOURS = 16


def projection_bound(problem: Problem, workers: Workers) -> float:
    space, size = problem.space, int(problem.min_sizes.min())
    numbers, is_manhattan = space.points[:, : space.numbers], space.metric == MANHATTAN
    axes = np.eye(space.numbers) if is_manhattan else _principal_axes(numbers)
    shadows = _MOST_SHADOWS if space.squared != is_manhattan else 1
    total = 0.0
    for start in range(0, min(space.numbers, shadows * _AXES), _AXES):
        coordinates = np.einsum("rc,ca->ra", numbers - numbers[0], axes[:, start : start + _AXES])
        shadow = coordinate_space(coordinates, manhattan=is_manhattan, squared=space.squared)
        shadow = shadow.take(spatial_order(shadow, workers).astype(np.int64))
        found = Index(shadow, is_ordered=True).own_neighbours(min(size, _MOST_NEIGHBOURS), workers)
        total += size_bound(replace(problem, space=shadow), found, size, problem.size)
    return total


def _principal_axes(numbers: Floats) -> Floats:
    """Orthonormal columns, the one of most variance first."""
    sample = numbers[:: max(1, len(numbers) // _SAMPLE)]
    return np.linalg.svd(sample - sample.mean(axis=0), full_matrices=False)[2].T
