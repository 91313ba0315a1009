"""Refines a few centers that are records, where k matters and the bounds hardly do."""

from dataclasses import replace
from functools import partial, reduce

import numpy as np

from weaklb_cli.arrays import Ints, geometric
from weaklb_cli.clustering.center_costs.few_centers import SwapSearch
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.reductions.nearest_center import assign_to_nearest
from weaklb_cli.clustering.refine.crossover import best_of
from weaklb_cli.clustering.sampling import even_sample
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.workers import Workers

_LEAST_SAMPLE, _MOST_SAMPLE, _WORK_PER_RECORD = 5000, 40_000, 4e4
_CHAINS = 2  # Coolings side by side.
_LEVELS = 12
_TRIES_PER_CENTER = 25  # In one cooling.
_LEAST_TRIES = 5000
_TRY_OVERHEAD = 2000  # What a try costs whatever the table's size, in records.
_SMALL_TABLE_TRIES = 2e-7  # Per record and unit of work: a small table has few choices to try.
_MOVE_RECORDS = 2000  # Beyond so many records a move costs more than a try, so moves are rationed.
_HOT, _COLD = 0.32, 0.02  # In units of a cluster's mean cost, over its size to this power:
_SIZE_POWER = 0.7  # a swap within a large cluster changes a smaller share of its cost.
_DESCENTS = 3
_LIKELY = 25  # Per cluster: its most central records, and as many at random.


def anneal_medoids(
    problem: Problem,
    center_rows: Ints,
    work: float,
    generator: np.random.Generator,
    workers: Workers,
) -> Ints:
    """At most k rows that serve all records cheaply, whatever their bounds.

    `work` counts candidates times records, on a table of up to 8 columns.
    """
    work /= max(1.0, problem.space.columns / 8)
    count = int(np.clip(work / _WORK_PER_RECORD, _LEAST_SAMPLE, _MOST_SAMPLE))
    rows = np.union1d(even_sample(problem.size, count, generator), center_rows)
    sample = problem.take(rows) if len(rows) < problem.size else problem
    sample = replace(sample, known_index=sample.index)
    tree, limit = sample.index.tree(workers), problem.cluster_limit
    candidates = np.flatnonzero(sample.min_sizes <= problem.size)
    rounds, tries, moves = _plan(work, sample.size, limit)

    def cool(start: Ints, generator: np.random.Generator) -> Solution:
        search = SwapSearch(sample.space, tree, np.zeros(sample.size), start, limit, sample.masses)
        for level in geometric(_HOT, _COLD, _LEVELS):
            temperature = level * search.cost / limit / (sample.size / limit) ** _SIZE_POWER
            pool = _likely_centers(search, candidates, generator)
            tried = generator.choice(pool, tries)
            search.sweep(tried, generator.exponential(temperature, tries), moves)
        for _ in range(_DESCENTS):
            search.descend(_likely_centers(search, candidates, generator), 1)
        return assign_to_nearest(sample, search.rows, workers.alone())

    best = assign_to_nearest(sample, np.searchsorted(rows, center_rows), workers)
    for turn in range(rounds):
        found = workers.map(partial(cool, best.center_rows), generator.spawn(_CHAINS))
        best = reduce(partial(best_of, sample), found, best)
        workers.progress("Swapping centers", (turn + 1) / rounds)
    return rows[best.center_rows]


def _plan(work: float, size: int, limit: int) -> tuple[int, int, int]:
    """How many rounds of coolings, and the tries and most moves at each temperature."""
    per_chain = min(work / (size + _TRY_OVERHEAD), work * size * _SMALL_TABLE_TRIES) / _CHAINS
    rounds = max(1, int(per_chain / max(_LEAST_TRIES, _TRIES_PER_CENTER * limit)))
    tries = int(per_chain / rounds / _LEVELS)
    return rounds, tries, max(1, min(tries, tries * _MOVE_RECORDS // size))


def _likely_centers(search: SwapSearch, candidates: Ints, generator: np.random.Generator) -> Ints:
    count = _LIKELY * len(search.rows)
    if len(candidates) > 2 * count:
        clusters, costs = (array[candidates] for array in search.assignment)
        order = np.lexsort((costs, clusters))
        ranks = np.arange(len(order)) - np.searchsorted(clusters[order], clusters[order])
        candidates = np.union1d(
            candidates[order[ranks < _LIKELY]], generator.choice(candidates, count)
        )
    return generator.permutation(candidates)
