"""Computes the bounds that apply to a problem and fit its size, and reports the largest."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from weaklb_cli.clustering.bounds.blocks import block_bound
from weaklb_cli.clustering.bounds.cluster_sizes import size_bound
from weaklb_cli.clustering.bounds.distinct import distinct_bound
from weaklb_cli.clustering.bounds.near_pairs import SEARCH_COST
from weaklb_cli.clustering.bounds.pair_prices import pair_bound
from weaklb_cli.clustering.bounds.projection import projection_bound
from weaklb_cli.clustering.bounds.record_prices import record_bound
from weaklb_cli.clustering.bounds.rounding import safe_difference
from weaklb_cli.clustering.effort import Effort
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.solution import Bound, Solution
from weaklb_cli.geometry.neighbours import NARROW
from weaklb_cli.geometry.space import EUCLIDEAN, HAVERSINE, PRECOMPUTED
from weaklb_cli.workers import Workers

_POOR_RATIO = 4  # Beyond this, duplicates may be hiding the cost from the other bounds.
_NEIGHBOUR_COST = 200  # Listing one neighbour takes as long as looking at so many pairs.


def lower_bound(problem: Problem, solution: Solution, effort: Effort, workers: Workers) -> Bound:
    """At most the optimum of the problem with its full B. `solution` only guides the search."""
    cost = solution.cost(problem.space)
    if cost == 0 and problem.mode != "bicriteria":
        return Bound(0.0, "zero cost", False)
    if problem.borders is not None:
        bounds = list(_from_neighbours(replace(problem, max_clusters=None), effort, workers))
    else:
        bounds = list(_all_bounds(problem, solution, effort, workers))
        enough = cost / _POOR_RATIO if _can_search(problem, effort) else 0
        if problem.is_metric and all(bound.value <= enough for bound in bounds):
            bounds.append(Bound(distinct_bound(problem, workers), "distinct points", True))
    best = max([Bound(0.0, "none", True), *bounds], key=lambda bound: bound.value)
    return replace(best, value=safe_difference(best.value, 0.0))


def _all_bounds(
    problem: Problem, solution: Solution, effort: Effort, workers: Workers
) -> Iterator[Bound]:
    space, is_free = problem.space, problem.centers_may_be_anywhere
    if space.metric == HAVERSINE and is_free:
        # Chords are shorter than arcs, and obey the sharper bounds of Euclidean space.
        problem = replace(problem, space=space._replace(metric=EUCLIDEAN))
    # Half of the bound for records says less about means than their own bound, unless k binds.
    suits_records = not (is_free and problem.space.has_means) or problem.is_limited_by_k
    if suits_records and _can_search(problem, effort, times=4):
        value = record_bound(problem, solution, effort.bound_pairs, workers)
        if not is_free:
            yield Bound(value, "record prices", False)
        elif problem.is_uniform:
            # Moving each center to its best member at most doubles a distance, and a
            # cluster's cost around its mean.
            factor = 2 if problem.space.has_means else 2 * space.alpha
            yield Bound(value / factor, "record prices, relaxed to free centers", True)
    if not problem.is_metric:
        return
    if not problem.has_small_clusters and space.metric != PRECOMPUTED:
        yield Bound(block_bound(problem, workers, effort.neighbours), "blocks", True)
    if problem.has_small_clusters or problem.mode == "weak" or _can_search(problem, effort):
        yield from _from_neighbours(problem, effort, workers)
        if not problem.index.is_small and space.numbers > NARROW and not problem.is_limited_by_k:
            yield Bound(projection_bound(problem, workers), "projections", True)


def _from_neighbours(problem: Problem, effort: Effort, workers: Workers) -> Iterator[Bound]:
    size = int(problem.min_sizes.min())
    affordable = int(effort.bound_pairs / _NEIGHBOUR_COST / problem.size)
    found = problem.index.own_neighbours(max(effort.neighbours, min(size, affordable)), workers)
    if problem.borders is not None:
        found = found._replace(reach=np.minimum(found.reach, problem.borders))
    yield Bound(size_bound(problem, found, size, problem.cluster_limit), "neighbours", True)
    if size > 1 and not problem.is_limited_by_k:
        budget = effort.bound_pairs if _can_search(problem, effort) else 0
        is_free = problem.centers_may_be_anywhere
        is_tight = is_free and problem.space.has_means and budget > 0 and problem.borders is None
        yield Bound(pair_bound(problem, found, budget, workers), "pair prices", not is_tight)


def _can_search(problem: Problem, effort: Effort, times: int = 1) -> bool:
    """Whether exact searches around all records fit the effort."""
    if problem.space.metric == PRECOMPUTED:
        return True
    is_fast = problem.index.is_small or problem.space.columns <= NARROW
    return is_fast and times * SEARCH_COST * problem.size <= effort.bound_pairs
