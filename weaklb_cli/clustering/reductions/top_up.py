"""From a solution with center costs to one with weak lower bounds (section 4 of the paper)."""

import numpy as np

from weaklb_cli.clustering.center_costs.opening import nearest_records
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.workers import Workers


def top_up(problem: Problem, assigned: Solution, workers: Workers) -> tuple[Solution, float]:
    """Fill each short cluster with the nearest records that it lacks.

    In `assigned`, link i is the only one of record i. Returns the weak solution and the sum of the
    opening costs f(c). All new links of c lie in D_c, so they cost no more than that sum.
    """
    rows = assigned.center_rows
    missing = problem.min_sizes[rows] - np.bincount(assigned.clusters, minlength=len(rows))

    starts, records, costs = nearest_records(problem, rows, workers)  # D_c, nearest first
    clusters = np.repeat(np.arange(len(rows)), np.diff(starts))
    outside = np.flatnonzero(assigned.clusters[records] != clusters)  # S_c
    rank = np.arange(len(outside)) - np.searchsorted(outside, starts)[clusters[outside]]
    added = outside[rank < missing[clusters[outside]]]

    weak = Solution.at_records(
        problem.space,
        rows,
        np.concatenate([assigned.records, records[added]]),
        np.concatenate([assigned.clusters, clusters[added]]),
    )
    return weak, float(costs.sum())
