"""Computes the bounds that apply to a problem and fit its size, and reports the largest."""

from dataclasses import replace

from weaklb_cli.clustering.bounds.blocks import RECORDS_PER_CENTER, block_bound
from weaklb_cli.clustering.bounds.cluster_sizes import size_bound
from weaklb_cli.clustering.bounds.distinct import distinct_bound
from weaklb_cli.clustering.bounds.pair_prices import pair_bound
from weaklb_cli.clustering.bounds.record_prices import record_bound
from weaklb_cli.clustering.effort import Effort
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.solution import Bound, Solution
from weaklb_cli.geometry.space import EUCLIDEAN, PRECOMPUTED
from weaklb_cli.workers import Workers

_ROUNDING = 1e-9  # Far above the relative error of the sums.
_SEARCH_COST = 4000  # One exact search for a record's pairs takes as long as looking at so many.
_NARROW = 12  # Columns up to which an exact search stays fast on a large table.


def lower_bound(problem: Problem, solution: Solution, effort: Effort, workers: Workers) -> Bound:
    """At most the optimum of the problem, with its full B; diversity is not counted."""
    space = problem.space
    if solution.cost(space) == 0 and problem.mode != "bicriteria":
        return Bound(0.0, "zero", False)
    budget = effort.bound_pairs
    can_search = problem.index.is_small or space.columns <= _NARROW
    searches = int(budget / (_SEARCH_COST * problem.size)) if can_search else 0
    is_free = problem.free_centers or problem.rounded_centers
    size = int(problem.min_sizes.min())
    is_limited = problem.cluster_limit * size < problem.size / 1.5
    has_large_clusters = problem.size >= 4 * RECORDS_PER_CENTER * problem.most_clusters
    has_means = space.squared and space.metric == EUCLIDEAN
    bounds = [Bound(0.0, "none", True)]
    if problem.is_metric:
        if has_large_clusters and space.metric != PRECOMPUTED:
            bounds.append(Bound(block_bound(problem, workers), "blocks", True))
        if not has_large_clusters or searches or problem.index.is_small:
            found = problem.index.own_neighbours(min(size + 3, 32), workers)
            bounds.append(
                Bound(size_bound(problem, found, size, problem.cluster_limit), "neighbours", True)
            )
            if size > 1 and not is_limited:
                is_tight = is_free and has_means and searches > 0
                bounds.append(
                    Bound(
                        pair_bound(problem, found, min(searches, 6), workers),
                        "pair prices",
                        not is_tight,
                    )
                )
    if (searches >= 4 or space.metric == PRECOMPUTED) and (
        is_limited or has_large_clusters or not (is_free and has_means)
    ):
        value = record_bound(problem, solution, budget, workers)
        if is_free:
            # Moving each center to its best member at most doubles the cost, or quadruples it.
            value = value / (2 if has_means else 2 * space.alpha) if problem.is_uniform else 0.0
        bounds.append(Bound(value, "record prices", is_free))
    if problem.is_metric and max(bound.value for bound in bounds) <= 0:
        bounds.append(Bound(distinct_bound(problem, workers), "distinct points", True))
    best = max(bounds, key=lambda bound: bound.value)
    return replace(best, value=float(best.value * (1 - _ROUNDING)))
