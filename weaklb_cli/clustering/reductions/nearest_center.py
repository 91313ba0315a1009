"""Sending points to their nearest center, which several steps begin with."""

import numpy as np

from weaklb_cli.arrays import Floats, Ints, as_ints
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.geometry.neighbours import Index
from weaklb_cli.workers import Workers

EXACT_ROWS = 20_000


def searches_exactly(problem: Problem) -> bool:
    """Whether "nearest" is literally so. On larger tables a search limits its work."""
    return problem.size <= EXACT_ROWS


def nearest_centers(problem: Problem, points: Floats, centers: Floats, workers: Workers) -> Ints:
    """For each point, the number of the center nearest to it."""
    found = Index(problem.space.at(centers)).nearest(
        points, 1, workers, exact=searches_exactly(problem), step="Assigning records"
    )
    return as_ints(found.rows[:, 0])


def assign_to_nearest(problem: Problem, center_rows: Ints, workers: Workers) -> Solution:
    """Link i joins record i to its nearest center. Centers that no record chose are left out."""
    space = problem.space
    clusters = nearest_centers(problem, space.points, space.points[center_rows], workers)
    solution = Solution.at_records(space, center_rows, np.arange(space.size), clusters)
    return solution.without_empty_clusters()
