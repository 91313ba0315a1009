"""Disjoint clusters with a worst-case factor, for one B. docs/method.md has the proof.

They cost at most 2^alpha times the sum of the center costs f(x), and no solution costs less than
that sum over twice `pair_divisors`.
"""

import numpy as np

from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.reductions.nearest_center import nearest_centers
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.geometry.neighbours import Neighbours
from weaklb_cli.workers import Workers

_MOST_LINKS = 2_000_000  # In lists that are made for this alone.


def neighbourhoods(problem: Problem, workers: Workers) -> Neighbours | None:
    """Each record's B nearest, itself included, if they are known or cheap to find."""
    size, known = int(problem.min_sizes[0]), problem.index.known_neighbours
    is_known = known is not None and known.rows.shape[1] >= size
    if not (problem.is_uniform and (is_known or problem.size * size <= _MOST_LINKS)):
        return None
    found = problem.index.own_neighbours(size, workers)
    return Neighbours(found.rows[:, :size], found.costs[:, :size], found.reach)


def cost_ceiling(problem: Problem, lists: Neighbours) -> float:
    """Lists that were cut short give a lower one, which still implies the factor."""
    total = sum(np.minimum(costs, lists.reach).sum() for costs in lists.costs.T)
    return float(2**problem.space.alpha * total)


def by_neighbourhoods(problem: Problem, lists: Neighbours, workers: Workers) -> Solution:
    """The tightest that are still whole become clusters. Other records join the nearest."""
    clusters, centers = np.full(problem.size, -1), list[int]()
    for row in np.argsort(lists.costs[:, -1], kind="stable"):
        if (clusters[lists.rows[row]] < 0).all():
            clusters[lists.rows[row]] = len(centers)
            centers.append(lists.rows[row, 0])
    rows, rest = np.array(centers), np.flatnonzero(clusters < 0)
    points = problem.space.points
    clusters[rest] = nearest_centers(problem, points[rest], points[rows], workers)
    return Solution.at_records(problem.space, rows, np.arange(problem.size), clusters)
