"""The default solver: open, close and swap moves, in the form that suits the number of centers.

It stops after a few sweeps and looks at samples, so no factor is proven for it.
"""

import numpy as np

from weaklb_cli.arrays import Ints
from weaklb_cli.clustering.center_costs.few_centers import SwapSearch
from weaklb_cli.clustering.center_costs.many_centers import search_lists
from weaklb_cli.clustering.center_costs.opening import opening_costs
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.clustering.sampling import even_sample, shrink, spread_sample
from weaklb_cli.geometry.neighbours import Neighbours, nearest
from weaklb_cli.geometry.space import Space
from weaklb_cli.workers import Workers

FEW_CENTERS = 1000
_FEW_ON_SAMPLE = 256
_SAMPLE = 5000  # Records, at the least, that the search among few centers looks at,
_SAMPLE_PER_CENTER = 30  # and per center.
# On a large table, many centers are chosen on a sample in which a cluster has so few records.
_LARGE_TABLE, _SAMPLED_CLUSTER, _LEAST_THINNING = 30_000, 5, 2
_REGION = 1 << 19  # Rows. With a quarter of this, the borders cost 1.5% at `fast`.
_SWEEPS = 4
_CANDIDATES_PER_CENTER = 4
_LISTED_CANDIDATES = 8


def local_search(problem: Problem, settings: Settings) -> Ints:
    """The rows of at most k centers."""
    if problem.expected_clusters <= (FEW_CENTERS if problem.size <= _SAMPLE else _FEW_ON_SAMPLE):
        return _search_few(problem, settings)
    if (
        problem.min_sizes.min() >= _SAMPLED_CLUSTER * _LEAST_THINNING
        and problem.size > _LARGE_TABLE
    ):
        count = -(-problem.size * _SAMPLED_CLUSTER // int(problem.min_sizes.min()))
        rows = even_sample(problem.size, count, settings.generator("thinning"))
        rows = np.union1d(rows, problem.min_sizes.argmin())
        return rows[_search_many(shrink(problem, rows), settings)]
    return _search_many(problem, settings)


def _search_few(problem: Problem, settings: Settings) -> Ints:
    generator, workers = settings.generator("few centers"), settings.workers
    expected = problem.expected_clusters
    rows = even_sample(problem.size, max(_SAMPLE, _SAMPLE_PER_CENTER * expected), generator)
    rows = np.union1d(rows, problem.min_sizes.argmin())  # So that some record can be a center.
    sample = shrink(problem, rows)
    usable = np.flatnonzero(problem.min_sizes[rows] <= problem.size)
    opening = np.full(len(rows), np.inf)
    opening[usable] = opening_costs(sample, usable, workers)
    seeds = usable[spread_sample(sample.space.take(usable), expected, generator, workers)]
    # Sharing allows more than n / B centers, but they rarely pay.
    limit = min(problem.cluster_limit, 4 * expected)
    search = SwapSearch(sample.space, sample.index.tree(workers), opening, seeds, limit)
    search.descend(generator.permutation(usable), _SWEEPS)
    return np.sort(rows[search.rows])


def _search_many(problem: Problem, settings: Settings) -> Ints:
    generator, workers, space = settings.generator("many centers"), settings.workers, problem.space
    candidates, seeds = np.flatnonzero(problem.min_sizes <= problem.size), np.empty(0, np.int64)
    expected, limit = problem.expected_clusters, problem.cluster_limit
    if limit < problem.size:
        seeds = candidates[spread_sample(space.take(candidates), expected, generator, workers)]
    if problem.has_small_clusters and len(candidates) == problem.size and not len(seeds):
        return _search_by_regions(problem, workers)
    chosen = even_sample(len(candidates), _CANDIDATES_PER_CENTER * expected, generator)
    candidates = np.union1d(candidates[chosen], seeds)
    seeds = np.searchsorted(candidates, seeds)
    lists = _list_candidates(space, space.take(candidates), seeds, workers)
    opening = opening_costs(problem, candidates, workers)
    return candidates[search_lists(lists, opening, seeds, limit, workers)]


def _search_by_regions(problem: Problem, workers: Workers) -> Ints:
    """Without k, each region, a run of rows, can choose its centers alone."""
    found = problem.index.own_neighbours(problem.least_neighbours, workers)

    def search(start: int, stop: int) -> Ints:
        own, alone = np.arange(start, stop), workers.alone()
        lists = Neighbours(
            found.rows[start:stop] - start, found.costs[start:stop], found.reach[start:stop]
        )
        opening, none = opening_costs(problem, own, alone), np.empty(0, np.int64)
        return own[search_lists(lists, opening, none, len(own), alone)]

    return np.concatenate(workers.map_ranges(search, problem.size, _REGION, "Choosing centers"))


def _list_candidates(space: Space, candidates: Space, seeds: Ints, workers: Workers) -> Neighbours:
    """Each record's nearest candidates, and among them a seed if there are any."""
    count = min(_LISTED_CANDIDATES, candidates.size)
    lists = nearest(candidates, space.points, count, workers, exact=False)
    if len(seeds):
        lacking = np.flatnonzero(~np.isin(lists.rows, seeds).any(axis=1))
        seed = nearest(candidates.take(seeds), space.points[lacking], 1, workers, exact=False)
        lists.rows[lacking, -1], lists.costs[lacking, -1] = seeds[seed.rows[:, 0]], seed.costs[:, 0]
    return lists
