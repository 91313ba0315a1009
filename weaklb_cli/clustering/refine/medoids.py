"""Refines a few centers that are records, where k matters and the bounds hardly do."""

import numpy as np

from weaklb_cli.arrays import Ints
from weaklb_cli.clustering.center_costs.few_centers import SwapSearch
from weaklb_cli.clustering.effort import Effort
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.sampling import even_sample
from weaklb_cli.workers import Workers

_SAMPLE = 40_000
_CHAINS = 2
_LEVELS = 20
_HOT, _COLD = 0.05, 0.002  # Temperatures, as shares of the mean cost of a cluster.
_DESCENT_SWEEPS = 6


def anneal_medoids(
    problem: Problem,
    center_rows: Ints,
    effort: Effort,
    generator: np.random.Generator,
    workers: Workers,
) -> Ints:
    """At most k rows that serve all records cheaply. Their bounds are not looked at."""
    rows = np.union1d(even_sample(problem.size, _SAMPLE, generator), center_rows)
    sample = problem.take(rows) if len(rows) < problem.size else problem
    tree, limit = sample.index.tree(workers), problem.cluster_limit
    candidates = np.flatnonzero(sample.min_sizes <= problem.size)
    opening = np.zeros(sample.size)
    tries = int(effort.swaps * 1e6 / (sample.size + 2000) / _LEVELS)
    tries = min(tries, effort.swaps * sample.size // 50)

    def run_chain(generator: np.random.Generator) -> tuple[float, Ints]:
        search = SwapSearch(sample.space, tree, opening, best, limit)
        for share in np.geomspace(_HOT, _COLD, _LEVELS):
            temperature = share * search.cost / limit / np.sqrt(sample.size / limit)
            search.sweep(
                generator.choice(candidates, tries), generator.exponential(temperature, tries)
            )
        search.descend(generator.permutation(candidates), _DESCENT_SWEEPS)
        return search.cost, search.rows

    best, least = np.searchsorted(rows, center_rows), np.inf
    tries //= effort.cycles
    for cycle in range(effort.cycles):
        for cost, found in workers.map(run_chain, generator.spawn(_CHAINS)):
            if cost < least:
                best, least = found, cost
        workers.progress("Swapping centers", (cycle + 1) / effort.cycles)
    return rows[best]
