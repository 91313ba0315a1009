"""Computes the bounds that apply to a problem and fit its size, and reports the largest."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from weaklb_cli.clustering.bounds.allowances import safe_for_table
from weaklb_cli.clustering.bounds.cluster_sizes import size_bound
from weaklb_cli.clustering.bounds.dealt_blocks import block_bound
from weaklb_cli.clustering.bounds.distinct import distinct_bound
from weaklb_cli.clustering.bounds.near_pairs import SEARCH_COST
from weaklb_cli.clustering.bounds.pair_prices import pair_bound
from weaklb_cli.clustering.bounds.projection import projection_bound
from weaklb_cli.clustering.bounds.record_prices import MOST_NEIGHBOURS, record_bound
from weaklb_cli.clustering.bounds.spectrum import spectrum_bound
from weaklb_cli.clustering.bounds.weighted_neighbours import weighted_bound
from weaklb_cli.clustering.effort import Effort
from weaklb_cli.clustering.problem import SMALL_CLUSTER, Problem
from weaklb_cli.clustering.single_column import is_single_column, least_cost
from weaklb_cli.clustering.solution import Bound, Solution
from weaklb_cli.geometry.neighbours import NARROW
from weaklb_cli.geometry.space import EUCLIDEAN, HAVERSINE, PRECOMPUTED
from weaklb_cli.workers import Workers

_POOR_RATIO = 4  # Beyond this, duplicates may be hiding the cost from the other bounds.
_NEIGHBOUR_COST = 200  # Listing one neighbour takes as long as looking at so many pairs.
_MOST_BLOCK_NEIGHBOURS = 96
_NEARLY_EQUAL = 1.5  # With a mean weight within this of the least, unweighted bounds may still win.
_OPTIMAL = 1 - 1e-8  # A bound with this share of the cost ends the search for a better one.


def lower_bound(problem: Problem, solution: Solution, effort: Effort, workers: Workers) -> Bound:
    """At most the optimum of the problem with its full B. `solution` only guides the search."""
    cost = problem.distance_cost(solution)
    if cost == 0 and problem.mode != "bicriteria":
        return Bound(0.0, "zero cost", False)
    if problem.masses is not None:
        best = _largest(*_with_masses(problem, solution, effort, workers))
    elif problem.borders is None:
        best = _of_whole_table(problem, solution, cost, effort, workers)
    else:
        best = _largest(*_from_neighbours(replace(problem, max_clusters=None), effort, workers))
    is_loose = best.is_loose or any(rule.loosens_bound for rule in problem.rules)
    return Bound(safe_for_table(problem, best.value), best.method, is_loose)


def _with_masses(
    problem: Problem, solution: Solution, effort: Effort, workers: Workers
) -> Iterator[Bound]:
    assert problem.masses is not None
    lightest, is_cell = problem.lightest or problem.masses.min(), problem.borders is not None
    if _NEARLY_EQUAL * lightest > problem.masses.mean() or problem.index.is_small:
        plain = lower_bound(replace(problem, masses=None, rules=()), solution, effort, workers)
        yield Bound(lightest * plain.value, f"{plain.method}, at the least weight", True)
    if not problem.is_metric:
        return
    flat = _flattened(problem)
    if not (problem.has_small_clusters or is_cell or problem.space.metric == PRECOMPUTED):
        yield Bound(
            block_bound(flat, workers, effort.neighbours), "blocks, by layers of weight", True
        )
    if problem.has_small_clusters or is_cell or _can_search(problem, effort):
        usual_size = problem.size // solution.cluster_count
        wanted = 0 if _was_cut_short(problem) else min(2 * usual_size, _affordable(problem, effort))
        found = flat.index.own_neighbours(max(effort.neighbours, wanted), workers)
        if problem.borders is not None:
            found = found._replace(reach=np.minimum(found.reach, problem.borders))
        yield Bound(weighted_bound(flat, found, workers), "weighted neighbours", True)


def _of_whole_table(
    problem: Problem, solution: Solution, cost: float, effort: Effort, workers: Workers
) -> Bound:
    best = _largest()
    for bound in _for_any_centers(problem, effort, workers) if problem.is_metric else ():
        best = _largest(best, bound)
        if best.value >= _OPTIMAL * cost and problem.mode != "bicriteria":
            return replace(best, is_loose=False)
    best = _largest(best, *_from_records(problem, solution, best.value, effort, workers))
    enough = cost / _POOR_RATIO if _can_search(problem, effort) else 0
    if problem.is_metric and best.value <= enough:
        best = _largest(best, Bound(distinct_bound(problem, workers), "distinct points", True))
    return best


def _largest(*bounds: Bound) -> Bound:
    return max([Bound(0.0, "none", True), *bounds], key=lambda bound: bound.value)


def _for_any_centers(problem: Problem, effort: Effort, workers: Workers) -> Iterator[Bound]:
    """The quickest come first."""
    space = problem.space
    if is_single_column(problem):
        k_may_bind = problem.cluster_limit < replace(problem, max_clusters=None).most_clusters
        is_loose = k_may_bind or (space.squared and not problem.free_centers)
        yield Bound(least_cost(problem), "sorted runs", is_loose)
    problem = _flattened(problem)
    if problem.space.has_means and problem.most_clusters <= space.numbers:
        yield Bound(spectrum_bound(problem), "principal axes", True)
    if not problem.has_small_clusters and space.metric != PRECOMPUTED:
        listed = max(effort.neighbours, min(_affordable(problem, effort), _MOST_BLOCK_NEIGHBOURS))
        yield Bound(block_bound(problem, workers, listed), "blocks", True)
    is_cheap = problem.has_small_clusters or problem.index.known_neighbours is not None
    if is_cheap or problem.mode == "weak" or _can_search(problem, effort):
        yield from _from_neighbours(problem, effort, workers)
        if _was_cut_short(problem) and space.numbers > NARROW and not problem.is_limited_by_k:
            yield Bound(projection_bound(problem, workers), "projections", True)


def _from_records(
    problem: Problem, solution: Solution, to_beat: float, effort: Effort, workers: Workers
) -> Iterator[Bound]:
    # One round is worth its time only where this bound is tight and its lists are short.
    is_cheap = not problem.centers_may_be_anywhere and problem.min_sizes.max() <= SMALL_CLUSTER
    if not _can_search(problem, effort, times=1 if is_cheap else 4):
        return
    if problem.is_metric and problem.size * problem.min_sizes.min() > MOST_NEIGHBOURS:
        return  # Its lists would not hold a cluster, and the other bounds do better.
    if not problem.centers_may_be_anywhere:
        value = record_bound(problem, solution, effort.bound_pairs, workers)
        yield Bound(value, "record prices", False)
    elif problem.is_uniform:
        # Moving each center to its best member at most doubles a distance, and a cluster's cost
        # around its mean. So this bound, the slowest, stays below the cost at members over that.
        problem = _flattened(problem)
        factor = 2 if problem.space.has_means else 2 * problem.space.alpha
        if _cost_at_members(problem, solution) / factor > to_beat:
            value = record_bound(problem, solution, effort.bound_pairs, workers)
            yield Bound(value / factor, "record prices, relaxed to free centers", True)


def _cost_at_members(problem: Problem, solution: Solution) -> float:
    """The cost if each center moved to the member nearest to it."""
    farthest_first = np.argsort(
        -solution.link_costs(problem.space) / solution.amounts, kind="stable"
    )
    rows = np.zeros(solution.cluster_count, np.int64)
    rows[solution.clusters[farthest_first]] = solution.records[farthest_first]
    return replace(solution, centers=problem.space.points[rows]).cost(problem.space)


def _flattened(problem: Problem) -> Problem:
    """Chords are shorter than arcs, and obey the sharper bounds of Euclidean space."""
    if problem.space.metric == HAVERSINE and problem.centers_may_be_anywhere:
        return replace(problem, space=problem.space._replace(metric=EUCLIDEAN))
    return problem


def _from_neighbours(problem: Problem, effort: Effort, workers: Workers) -> Iterator[Bound]:
    size = int(problem.min_sizes.min())
    wanted = 0 if _was_cut_short(problem) else min(size, _affordable(problem, effort))
    found = problem.index.own_neighbours(max(effort.neighbours, wanted), workers)
    if problem.borders is not None:
        found = found._replace(reach=np.minimum(found.reach, problem.borders))
    yield Bound(size_bound(problem, found, size, problem.cluster_limit), "neighbours", True)
    if size > 1 and not problem.is_limited_by_k:
        budget = effort.bound_pairs if _can_search(problem, effort) else 0
        is_free = problem.centers_may_be_anywhere
        is_tight = is_free and problem.space.has_means and budget > 0 and problem.borders is None
        yield Bound(pair_bound(problem, found, budget, workers), "pair prices", not is_tight)


def _was_cut_short(problem: Problem) -> bool:
    known = problem.index.known_neighbours
    return known is not None and known.is_cut_short


def _affordable(problem: Problem, effort: Effort) -> int:
    """How many neighbours of every record the effort pays for."""
    return int(effort.bound_pairs / _NEIGHBOUR_COST / problem.size)


def _can_search(problem: Problem, effort: Effort, times: int = 1) -> bool:
    """Whether exact searches around all records fit the effort."""
    if problem.space.metric == PRECOMPUTED:
        return True
    is_fast = problem.index.is_small or problem.space.columns <= NARROW
    return is_fast and times * SEARCH_COST * problem.size <= effort.bound_pairs
