"""The optimum of a tiny table with free means, by dynamic programming over its subsets."""

import numpy as np

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.clustering.bounds.allowances import safe_difference
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.geometry.space import cost_matrix

MOST_RECORDS = 12


def exhaustive_bound(problem: Problem) -> float:
    """Exact for `strict` and `weak`. The other modes with sharing get the optimum of `weak`."""
    size, costs = problem.size, _subset_costs(problem)
    if problem.mode not in ("strict", "bicriteria"):
        # Each cluster owns some records, and borrows whichever others make it cheapest.
        for record in range(size):
            without, within = costs.reshape(-1, 2, 1 << record).swapaxes(0, 1)
            np.minimum(without, within, out=without)
    parts, rests = _splits(size)
    starts = np.flatnonzero(np.diff(parts + rests, prepend=0))
    best = np.append(0.0, np.full(len(costs) - 1, np.inf))
    for _ in range(min(problem.cluster_limit, problem.most_clusters)):
        best[1:] = np.minimum.reduceat(costs[parts] + best[rests], starts)
    return safe_difference(best[-1], 0.0)


def _subset_costs(problem: Problem) -> Floats:
    """By bit mask; infinite below B records."""
    space, size = problem.space, problem.size
    masses = np.ones(size) if problem.masses is None else problem.masses
    is_member = np.arange(1 << size)[:, None] >> np.arange(size) & 1
    weights = is_member * masses
    numbers = space.points.copy()
    numbers[:, space.numbers :] = 0
    pairs = cost_matrix(space.at(numbers), numbers)
    costs = np.einsum("si,ij,sj->s", weights, pairs, weights)
    costs[1:] /= 2 * weights[1:].sum(axis=1)
    for column in range(space.numbers, space.columns):
        differs = space.points[:, column, None] != space.points[:, column]
        costs += space.caps[column] ** 2 * np.einsum("si,ij->sj", weights, differs).min(axis=1)
    return np.where(is_member.sum(axis=1) < problem.min_sizes.min(), np.inf, costs)


def _splits(size: int) -> tuple[Ints, Ints]:
    """Every subset in order, as a part with its last record and the rest, in all ways."""
    parts, rests, found = np.zeros(1, np.int64), np.zeros(1, np.int64), []
    for bit in 1 << np.arange(size):
        found.append(np.stack([parts + bit, rests]))
        parts, rests = np.r_[parts, parts + bit, parts], np.r_[rests, rests, rests + bit]
    parts, rests = np.concatenate(found, axis=1)
    order = np.argsort(parts + rests, kind="stable")
    return parts[order], rests[order]
