"""Sending points to their nearest center, which several steps begin with."""

import numpy as np

from weaklb_cli.arrays import Floats, Ints, SmallInts, as_ints
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.geometry.neighbours import Index
from weaklb_cli.workers import Workers

EXACT_ROWS = 20_000
_DENSE = 40  # Records per center, up to which centers count as many.
_CHUNK = 1 << 14
_UNKNOWN = -1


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
    clusters = np.full(space.size, _UNKNOWN)
    known = problem.index.known_neighbours
    if known and not searches_exactly(problem) and space.size <= _DENSE * len(center_rows):
        _read_from_neighbours(known.rows, center_rows, clusters, workers)
    rest = np.flatnonzero(clusters == _UNKNOWN)
    if len(rest):
        points = space.points if len(rest) == space.size else space.points[rest]
        clusters[rest] = nearest_centers(problem, points, space.points[center_rows], workers)
    solution = Solution.at_records(space, center_rows, np.arange(space.size), clusters)
    return solution.without_empty_clusters()


def _read_from_neighbours(
    listed: SmallInts, center_rows: Ints, clusters: Ints, workers: Workers
) -> None:
    """Where centers are many, the solver has listed one among most records' neighbours already."""
    cluster_at = np.full(len(listed), _UNKNOWN, np.int32)
    cluster_at[center_rows] = np.arange(len(center_rows))

    def read(start: int, stop: int) -> None:
        found = cluster_at[listed[start:stop]]
        clusters[start:stop] = found[np.arange(stop - start), (found != _UNKNOWN).argmax(axis=1)]

    workers.map_ranges(read, len(listed), _CHUNK)
