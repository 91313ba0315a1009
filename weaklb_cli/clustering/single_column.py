"""The exact optimum for a table of one number, by dynamic programming.

Some best solution consists of runs of B to 2B - 1 values in sorted order (Hansen and Mukherjee).
With sharing, a center takes its B nearest values and those that it is nearest to. That is a run
too, so runs that may overlap give the weak optimum, and none needs a value that two others hold.
"""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, Ints, as_ints
from weaklb_cli.clustering.finishing import drop_borrowed_clusters
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.compiled import kernel
from weaklb_cli.geometry.space import PRECOMPUTED

_MOST_WORK = 2.5e8  # Records times B.


class _Covers(NamedTuple):
    """Entry j describes the cheapest runs that cover the j lowest values and no other."""

    costs: Floats
    starts: Ints  # Where the last run starts,
    earlier: Ints  # and the entry for the runs before it.


def is_single_column(problem: Problem) -> bool:
    """Whether the functions of this file apply."""
    space = problem.space
    is_line = space.numbers == space.columns == 1 and space.metric != PRECOMPUTED
    return is_line and problem.is_uniform and problem.size * problem.min_sizes[0] <= _MOST_WORK


def least_cost(problem: Problem) -> float:
    """The optimum for any centers and any k. In `fractional`, the weak one, which is no higher."""
    return float(_cover(problem, np.sort(problem.space.points[:, 0])).costs[-1])


def best_runs(problem: Problem) -> Solution:
    """Whole links that reach `least_cost` once free centers have moved. Centers are medians."""
    order = np.argsort(problem.space.points[:, 0], kind="stable")
    covers, path = _cover(problem, problem.space.points[order, 0]), [problem.size]
    while earlier := int(covers.earlier[path[-1]]):
        path.append(earlier)
    ends = as_ints(path)
    starts = covers.starts[ends]
    sizes = ends - starts
    clusters = np.repeat(np.arange(len(ends)), sizes)
    places = np.arange(len(clusters)) + (ends - np.cumsum(sizes))[clusters]
    runs = Solution.at_records(problem.space, order[starts + sizes // 2], order[places], clusters)
    return drop_borrowed_clusters(runs)


def _cover(problem: Problem, values: Floats) -> _Covers:
    covers = _Covers(np.full(len(values) + 1, np.inf), *np.zeros((2, len(values) + 1), np.int64))
    may_overlap = problem.mode not in ("strict", "bicriteria")
    _fill_covers(values, int(problem.min_sizes[0]), problem.space.squared, may_overlap, covers)
    return covers


@kernel
def _fill_covers(
    values: Floats, least_size: int, squared: bool, may_overlap: bool, covers: _Covers
) -> None:
    covers.costs[0] = 0.0
    for end in range(least_size, len(values) + 1):
        cost, mean, earlier = 0.0, 0.0, end - 1
        for start in range(end - 1, max(end - 2 * least_size, -1), -1):
            if squared:  # Welford's update, on offsets so that close values keep their digits.
                step = values[start] - values[end - 1] - mean
                mean += step / (end - start)
                cost += step * step * (1 - 1 / (end - start))
            else:
                cost += values[(start + end) // 2] - values[start]
            if not may_overlap or covers.costs[start] <= covers.costs[earlier]:
                earlier = start
            if end - start >= least_size and cost + covers.costs[earlier] < covers.costs[end]:
                covers.costs[end] = cost + covers.costs[earlier]
                covers.starts[end], covers.earlier[end] = start, earlier
