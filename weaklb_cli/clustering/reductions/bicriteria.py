"""Algorithm 3 of the paper: from a 2-weak solution to disjoint clusters of beta times the size."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from weaklb_cli.arrays import Ints, as_ints
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.reductions.nearest_center import nearest_centers
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.compiled import kernel
from weaklb_cli.geometry.centers import Members
from weaklb_cli.workers import Workers

_UNASSIGNED = -1


def to_bicriteria(problem: Problem, solution: Solution, workers: Workers | None = None) -> Solution:
    """Every cluster keeps ceil(beta B(c)) records.

    The cost grows at most max(alpha r + 1, alpha^2 r) times, where r = beta / (1 - beta).
    """
    assert problem.beta is not None
    space, rows = problem.space, solution.center_rows
    clusters = np.full(space.size, _UNASSIGNED, np.int64)
    required = relaxed_sizes(problem.min_sizes[rows], problem.beta)
    _open_centers(solution.members(), required, clusters)

    # The paper offers these records the centers opened so far; offering all can only be cheaper.
    left_over = np.flatnonzero(clusters == _UNASSIGNED)
    if len(left_over):
        opened = np.flatnonzero(np.bincount(clusters[clusters != _UNASSIGNED]))
        points, centers = space.points[left_over], solution.centers[opened]
        clusters[left_over] = opened[
            nearest_centers(problem, points, centers, workers or Workers())
        ]
    disjoint = Solution.at_records(space, rows, np.arange(space.size), clusters)
    return disjoint.without_empty_clusters()


def relaxed(problem: Problem) -> Problem:
    """What a solution has to meet: in this mode, the strict problem with smaller bounds."""
    if problem.beta is None:
        return problem
    sizes = relaxed_sizes(problem.min_sizes, problem.beta)
    return replace(problem, mode="strict", beta=None, min_sizes=sizes)


def relaxed_sizes(min_sizes: Ints, beta: Fraction) -> Ints:
    """ceil(beta * size) for each size, in exact arithmetic."""
    sizes, places = np.unique(min_sizes, return_inverse=True)
    return as_ints([math.ceil(beta * size) for size in sizes.tolist()])[places]


@kernel
def _open_centers(members: Members, required: Ints, clusters: Ints) -> None:
    for c in range(len(required)):
        linked = members.records[members.starts[c] : members.starts[c + 1]]  # A_i
        unassigned = 0
        for x in linked:
            unassigned += clusters[x] == _UNASSIGNED
        if unassigned >= required[c]:
            for x in linked:
                if clusters[x] == _UNASSIGNED:
                    clusters[x] = c
