"""Merges clusters that are too small, or hold too few sensitive values, into ones nearby."""

import numpy as np

from weaklb_cli.arrays import Ints
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.geometry.neighbours import nearest
from weaklb_cli.workers import Workers

_PARTNERS = 12
_NO_NEW_VALUE = 4.0  # How much nearer a partner must be to be chosen although it adds no value.


def unshare(
    problem: Problem, solution: Solution, generator: np.random.Generator, workers: Workers
) -> Solution:
    """Leave each record in its nearest cluster only, and mend what that breaks."""
    link_counts = np.bincount(solution.records[~solution.partial])
    is_kept = ~solution.partial & (link_counts[solution.records] == 1)
    shared = np.flatnonzero(~solution.partial & ~is_kept)
    shared = shared[np.argsort(solution.link_costs(problem.space)[shared], kind="stable")]
    is_kept[shared[np.unique(solution.records[shared], return_index=True)[1]]] = True
    return mend(problem, solution.keep_links(is_kept).without_empty_clusters(), generator, workers)


def mend(
    problem: Problem, solution: Solution, generator: np.random.Generator, workers: Workers
) -> Solution:
    """All records together must be enough for any one of the centers."""
    while True:
        distinct, signatures = _sensitive_values(problem, solution)
        is_short = solution.weights() < problem.min_sizes[solution.center_rows]
        is_lacking = is_short | (distinct < problem.min_diversity)
        if not is_lacking.any():
            return solution
        # Only some move in a round, and only to clusters that stay, so that merges form no chains.
        moves = is_lacking & (generator.random(solution.cluster_count) < 0.5)
        if moves.any() and not moves.all():
            targets, movers = np.arange(solution.cluster_count), np.flatnonzero(moves)
            targets[movers] = _partners(problem, solution, signatures, movers, workers)
            solution = solution.merged(targets)


def _sensitive_values(problem: Problem, solution: Solution) -> tuple[Ints, Ints]:
    """Per cluster: how many values it holds, and roughly which, as bits."""
    signatures = np.zeros(solution.cluster_count, np.int64)
    if problem.sensitive is None or problem.min_diversity == 1:
        return np.ones_like(signatures), signatures
    kinds = int(problem.sensitive.max()) + 1
    pairs = np.unique(solution.clusters * kinds + problem.sensitive[solution.records])
    clusters, values = np.divmod(pairs, kinds)
    np.bitwise_or.at(signatures, clusters, 1 << values % 63)
    return np.bincount(clusters), signatures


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
