"""Merges clusters until each holds enough different sensitive values."""

import numpy as np

from weaklb_cli.arrays import Ints
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.geometry.neighbours import nearest
from weaklb_cli.workers import Workers

_PARTNERS = 12
_NO_NEW_VALUE = 4.0  # How much nearer a partner must be to be chosen although it adds no value.


def diversify(
    problem: Problem, solution: Solution, generator: np.random.Generator, workers: Workers
) -> Solution:
    """The table must hold `min_diversity` values. Merging keeps every bound and adds no cluster."""
    if problem.sensitive is None or problem.min_diversity == 1:
        return solution
    while True:
        values, count = problem.sensitive[solution.records], solution.cluster_count
        kinds = int(values.max()) + 1
        pairs = np.unique(solution.clusters * kinds + values)
        is_poor = np.bincount(pairs // kinds) < problem.min_diversity
        if not is_poor.any():
            return solution
        # Only some move in a round, and only to clusters that stay, so that merges form no chains.
        moves = is_poor & (generator.random(count) < 0.5)
        if moves.any() and not moves.all():
            signatures = np.zeros(count, np.int64)
            np.bitwise_or.at(signatures, pairs // kinds, 1 << pairs % kinds % 63)
            targets = np.arange(count)
            targets[moves] = _partners(
                problem, solution, signatures, np.flatnonzero(moves), workers
            )
            solution = solution.merged(targets)


def _partners(
    problem: Problem, solution: Solution, signatures: Ints, movers: Ints, workers: Workers
) -> Ints:
    stayers = np.delete(np.arange(solution.cluster_count), movers)
    among, count = problem.space.at(solution.centers[stayers]), min(_PARTNERS, len(stayers))
    found = nearest(among, solution.centers[movers], count, workers, exact=False)
    options = stayers[found.rows]
    adds_value = signatures[options] & ~signatures[movers, None] != 0
    costs = found.costs * np.where(adds_value, 1.0, _NO_NEW_VALUE)
    return options[np.arange(len(movers)), costs.argmin(axis=1)]
