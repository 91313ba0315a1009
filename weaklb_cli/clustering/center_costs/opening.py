"""The paper's center costs: f(c) is the cost of D_c, the B(c) records nearest to c."""

import numpy as np

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.workers import Workers

_BATCH_LINKS = 1 << 21


def opening_costs(problem: Problem, candidates: Ints, workers: Workers) -> Floats:
    """f(c) for each candidate; infinite where its bound exceeds the number of records."""
    costs = np.full(len(candidates), np.inf)
    usable = np.flatnonzero(problem.min_sizes[candidates] <= problem.size)
    links = np.cumsum(problem.min_sizes[candidates[usable]])
    for chosen in np.split(usable, np.flatnonzero(np.diff(links // _BATCH_LINKS)) + 1):
        starts, _, link_costs = nearest_records(problem, candidates[chosen], workers)
        costs[chosen] = np.add.reduceat(link_costs, starts[:-1]) if len(chosen) else 0
    return costs


def nearest_records(
    problem: Problem, center_rows: Ints, workers: Workers
) -> tuple[Ints, Ints, Floats]:
    """D_c for each center c, nearest first, as `rows[starts[c]:starts[c + 1]]` and their costs."""
    sizes = problem.min_sizes[center_rows]
    starts = np.append(0, np.cumsum(sizes))
    rows, costs = np.empty(starts[-1], np.int64), np.empty(starts[-1])
    # Bounds within a factor of two share a search, so that one huge bound does not inflate all.
    classes = np.frexp(sizes)[1]
    for size_class in np.flatnonzero(np.bincount(classes)):
        chosen = np.flatnonzero(classes == size_class)
        ranks = np.arange(sizes[chosen].max())
        found = problem.index.neighbours_of(center_rows[chosen], len(ranks), workers)
        within = ranks < sizes[chosen, None]
        places = (starts[chosen, None] + ranks)[within]
        rows[places], costs[places] = found.rows[within], found.costs[within]
    return starts, rows, costs
