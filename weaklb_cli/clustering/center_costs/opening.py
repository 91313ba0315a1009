"""The paper's center costs: f(c) is the cost of D_c, the B(c) records nearest to c."""

import numpy as np

from weaklb_cli.arrays import Floats, Ints, as_ints
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.workers import Workers

_BATCH_LINKS = 1 << 21


def opening_costs(problem: Problem, candidates: Ints, workers: Workers) -> Floats:
    """f(c) for each candidate; infinite where its bound exceeds the number of records."""
    costs = np.full(len(candidates), np.inf)
    usable = np.flatnonzero(problem.min_sizes[candidates] <= problem.size)
    batch = max(1, _BATCH_LINKS // int(problem.min_sizes[candidates[usable]].max(initial=1)))
    for start in range(0, len(usable), batch):
        chosen = usable[start : start + batch]
        starts, _, link_costs = nearest_records(problem, candidates[chosen], workers)
        costs[chosen] = np.add.reduceat(link_costs, starts[:-1])
    return costs


def nearest_records(
    problem: Problem, center_rows: Ints, workers: Workers
) -> tuple[Ints, Ints, Floats]:
    """D_c for each center c, nearest first, as `rows[starts[c]:starts[c + 1]]` and their costs."""
    sizes = problem.min_sizes[center_rows]
    longest = int(sizes.max(initial=1))
    found = problem.index.neighbours_of(center_rows, longest, workers)
    within = np.arange(longest) < sizes[:, None]
    return np.append(0, np.cumsum(sizes)), as_ints(found.rows[within]), found.costs[within]
