"""Computes the bounds that apply to a problem and fit its effort, and reports the largest.

Each method begins with when it applies, and returns None elsewhere.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from weaklb_cli.clustering.bounds.allowances import safe_for_table
from weaklb_cli.clustering.bounds.cluster_sizes import size_bound
from weaklb_cli.clustering.bounds.dealt_blocks import block_bound
from weaklb_cli.clustering.bounds.distinct import distinct_bound
from weaklb_cli.clustering.bounds.exhaustive import MOST_RECORDS, exhaustive_bound
from weaklb_cli.clustering.bounds.guessed_prices import guessed_bound
from weaklb_cli.clustering.bounds.near_pairs import SEARCH_COST
from weaklb_cli.clustering.bounds.pair_prices import pair_bound
from weaklb_cli.clustering.bounds.projection import projection_bound
from weaklb_cli.clustering.bounds.record_prices import MOST_NEIGHBOURS, record_bound
from weaklb_cli.clustering.bounds.spectrum import spectrum_bound
from weaklb_cli.clustering.bounds.weighted_neighbours import weighted_bound
from weaklb_cli.clustering.effort import Effort
from weaklb_cli.clustering.problem import SMALL_CLUSTER, Problem
from weaklb_cli.clustering.sets.pricing import Pricing, can_price_sets
from weaklb_cli.clustering.single_column import is_single_column, least_cost
from weaklb_cli.clustering.solution import Bound, Solution
from weaklb_cli.geometry.neighbours import NARROW, Neighbours
from weaklb_cli.geometry.space import EUCLIDEAN, HAVERSINE, PRECOMPUTED
from weaklb_cli.workers import Workers

_POOR_RATIO = 4  # Beyond this, duplicates may be hiding the cost from the other bounds.
_BEYOND_PAIRS = 1.09  # Pair prices came no closer than this on any real table.
_BEYOND_BLOCKS = 2.3  # The same for blocks, where B sets the size of clusters.
_NEIGHBOUR_COST = 200  # Listing one neighbour takes as long as looking at so many pairs,
_SPLIT_COST = 20  # and trying one split of a subset.
_MOST_BLOCK_NEIGHBOURS = 96
_NEARLY_EQUAL = 1.5  # With a mean weight within this of the least, unweighted bounds may still win.
_OPTIMAL = 1 - 1e-8  # A bound with this share of the cost ends the search for a better one.


@dataclass
class _Task:
    problem: Problem
    solution: Solution
    effort: Effort
    workers: Workers
    cost: float
    to_beat: float = 0.0  # The best bound so far.

    @cached_property
    def flat(self) -> Problem:
        """Chords are shorter than arcs, and obey the sharper bounds of Euclidean space."""
        problem = self.problem
        is_whole = problem.borders is None  # Borders are measured in arcs.
        if problem.space.metric == HAVERSINE and problem.centers_may_be_anywhere and is_whole:
            return replace(problem, space=problem.space._replace(metric=EUCLIDEAN))
        return problem

    @property
    def was_cut_short(self) -> bool:
        known = self.problem.index.known_neighbours
        return known is not None and known.is_cut_short

    @property
    def affordable(self) -> int:
        """How many neighbours of every record the effort pays for."""
        return int(self.effort.bound_pairs / _NEIGHBOUR_COST / self.problem.size)

    @property
    def can_list(self) -> bool:
        """Whether lists of neighbours are at hand, or needed, or within the effort."""
        problem = self.problem
        is_needed = problem.mode == "weak" or problem.borders is not None
        is_cheap = problem.has_small_clusters or problem.index.known_neighbours is not None
        return problem.is_metric and (is_needed or is_cheap or self.can_search())

    def can_search(self, times: int = 1) -> bool:
        """Whether exact searches around all records fit the effort."""
        problem = self.problem
        if problem.space.metric == PRECOMPUTED:
            return True
        is_fast = problem.index.is_small or problem.space.columns <= NARROW
        return is_fast and times * SEARCH_COST * problem.size <= self.effort.bound_pairs

    def neighbours(self, wanted: int) -> Neighbours:
        problem, wanted = self.problem, 0 if self.was_cut_short else min(wanted, self.affordable)
        found = self.flat.index.own_neighbours(max(self.effort.neighbours, wanted), self.workers)
        if problem.borders is None:
            return found
        return found._replace(reach=np.minimum(found.reach, problem.borders))


def lower_bound(problem: Problem, solution: Solution, effort: Effort, workers: Workers) -> Bound:
    """At most the optimum of the problem with its full B. `solution` only guides the search."""
    task = _Task(problem, solution, effort, workers, problem.distance_cost(solution))
    best, may_stop = Bound(0.0, "none", True), problem.mode != "bicriteria"
    if task.cost == 0 and may_stop:
        return Bound(0.0, "zero cost", False)
    for method in _methods_for(problem):
        if (bound := method(task)) and bound.value > best.value:
            best, task.to_beat = bound, bound.value
        if may_stop and best.value >= _OPTIMAL * task.cost:
            best = replace(best, is_loose=False)
            break
    is_loose = best.is_loose or any(rule.loosens_bound for rule in problem.rules)
    return Bound(safe_for_table(problem, best.value), best.method, is_loose)


def _methods_for(problem: Problem) -> list[Callable[[_Task], Bound | None]]:
    """The exact and the quick come first, so that they can spare the others."""
    if problem.masses is not None:
        is_cell = problem.borders is not None
        return [*([] if is_cell else [_all_splits, _blocks]), _least_weight, _weighted_neighbours]
    if problem.borders is not None:
        return [_neighbours, _pair_prices]
    exact = [_sorted_runs, _all_splits, _principal_axes]
    from_pairs = [_guessed_prices, _blocks, _neighbours, _set_prices, _pair_prices, _projections]
    return [*exact, *from_pairs, _record_prices, _relaxed_record_prices, _distinct_points]


def _sorted_runs(task: _Task) -> Bound | None:
    """One number, in time n B."""
    problem = task.problem
    if not (problem.is_metric and is_single_column(problem)):
        return None
    k_may_bind = problem.cluster_limit < replace(problem, max_clusters=None).most_clusters
    is_loose = k_may_bind or (problem.space.squared and not problem.free_centers)
    return Bound(least_cost(problem), "sorted runs", is_loose)


def _all_splits(task: _Task) -> Bound | None:
    """Tiny tables of means, in time 3^n."""
    problem = task.problem
    if not (problem.space.has_means and problem.size <= MOST_RECORDS):
        return None
    if _SPLIT_COST * 3**problem.size > task.effort.bound_pairs:
        return None
    return Bound(exhaustive_bound(problem), "all splits", not problem.free_centers)


def _principal_axes(task: _Task) -> Bound | None:
    """Means with no more clusters than numbers, in linear time."""
    flat = task.flat
    if not (flat.space.has_means and flat.most_clusters <= flat.space.numbers):
        return None
    return Bound(spectrum_bound(flat), "principal axes", True)


def _guessed_prices(task: _Task) -> Bound | None:
    """Means with clusters too large to list, in one search that grows with the root of B."""
    flat, size = task.flat, int(task.problem.min_sizes.min())
    is_listed = task.can_list and size <= max(task.affordable, task.effort.neighbours)
    if is_listed or size < 2 or flat.is_limited_by_k or not flat.space.has_means:
        return None
    value = guessed_bound(flat, task.solution, task.effort.bound_pairs, task.workers)
    return Bound(value, "pair prices", True)


def _blocks(task: _Task) -> Bound | None:
    """Large clusters of any number, in linear time."""
    problem = task.problem
    if _BEYOND_BLOCKS * task.to_beat > task.cost and not problem.is_limited_by_k:
        return None
    if problem.has_small_clusters or problem.space.metric == PRECOMPUTED:
        return None
    listed, name = task.effort.neighbours, "blocks, by layers of weight"
    if problem.masses is None:
        listed, name = max(listed, min(task.affordable, _MOST_BLOCK_NEIGHBOURS)), "blocks"
    return Bound(block_bound(task.flat, task.workers, listed), name, True)


def _neighbours(task: _Task) -> Bound | None:
    """Wherever neighbours can be listed, in one pass over the lists."""
    if not task.can_list:
        return None
    flat, size = task.flat, int(task.problem.min_sizes.min())
    limit = flat.cluster_limit if flat.borders is None else flat.size
    return Bound(size_bound(flat, task.neighbours(size), size, limit), "neighbours", True)


def _set_prices(task: _Task) -> Bound | None:
    """Free means with small clusters, in time that grows about 2.7 times with each step of B."""
    flat = task.flat
    is_at_hand = flat.centers_may_be_anywhere and task.can_search()
    if flat.size <= MOST_RECORDS or not (is_at_hand and can_price_sets(flat, task.effort)):
        return None
    return Bound(
        Pricing(flat, task.solution, task.effort, task.workers).prove(), "set prices", False
    )


def _pair_prices(task: _Task) -> Bound | None:
    """Where B and not k sets the size of clusters, in up to six searches."""
    flat, size = task.flat, int(task.problem.min_sizes.min())
    is_set_by_k = flat.is_limited_by_k and flat.borders is None
    if not task.can_list or size < 2 or is_set_by_k or _BEYOND_PAIRS * task.to_beat > task.cost:
        return None
    budget = task.effort.bound_pairs if task.can_search() else 0
    value = pair_bound(flat, task.neighbours(size), budget, task.workers)
    return Bound(value, "pair prices", True)


def _projections(task: _Task) -> Bound | None:
    """Wide tables whose search for neighbours stopped early, in three searches."""
    problem = task.problem
    if not task.was_cut_short or problem.space.numbers <= NARROW or problem.is_limited_by_k:
        return None
    return Bound(projection_bound(task.flat, task.workers), "projections", True)


def _record_prices(task: _Task) -> Bound | None:
    """Centers at records, in up to ten searches. Even one pays if clusters are small."""
    problem = task.problem
    searches = 1 if problem.min_sizes.max() <= SMALL_CLUSTER else 4
    if problem.centers_may_be_anywhere or not _can_price_records(task, searches):
        return None
    value = record_bound(problem, task.solution, task.effort.bound_pairs, task.workers)
    return Bound(value, "record prices", False)


def _relaxed_record_prices(task: _Task) -> Bound | None:
    """Free centers, where half of that bound could still win. It is the slowest."""
    flat = task.flat
    if not (flat.centers_may_be_anywhere and flat.is_uniform and _can_price_records(task, 4)):
        return None
    # Moving each center to its best member at most doubles a distance, and a cluster's cost
    # around its mean.
    factor = 2 if flat.space.has_means else 2 * flat.space.alpha
    if _cost_at_members(flat, task.solution) / factor <= task.to_beat:
        return None
    value = record_bound(flat, task.solution, task.effort.bound_pairs, task.workers)
    return Bound(value / factor, "record prices, relaxed to free centers", True)


def _distinct_points(task: _Task) -> Bound | None:
    """Where duplicates may hide the cost from the others, in one search."""
    enough = task.cost / _POOR_RATIO if task.can_search() else 0
    if not task.problem.is_metric or task.to_beat > enough:
        return None
    return Bound(distinct_bound(task.problem, task.workers), "distinct points", True)


def _least_weight(task: _Task) -> Bound | None:
    """Masses that are nearly equal, or a small table, in the time of the unweighted bounds."""
    problem = task.problem
    assert problem.masses is not None
    lightest = problem.lightest or problem.masses.min()
    if _NEARLY_EQUAL * lightest <= problem.masses.mean() and not problem.index.is_small:
        return None
    unweighted = replace(problem, masses=None, rules=())
    plain = lower_bound(unweighted, task.solution, task.effort, task.workers)
    return Bound(lightest * plain.value, f"{plain.method}, at the least weight", True)


def _weighted_neighbours(task: _Task) -> Bound | None:
    """Any masses, in one pass over lists twice as long as a cluster."""
    if not task.can_list:
        return None
    found = task.neighbours(2 * (task.problem.size // task.solution.cluster_count))
    return Bound(weighted_bound(task.flat, found, task.workers), "weighted neighbours", True)


def _can_price_records(task: _Task, searches: int) -> bool:
    """Lists too short for a cluster lose to the other bounds, if there are any."""
    problem = task.problem
    is_too_long = problem.is_metric and problem.size * problem.min_sizes.min() > MOST_NEIGHBOURS
    return task.can_search(searches) and not is_too_long


def _cost_at_members(problem: Problem, solution: Solution) -> float:
    """The cost if each center moved to the member nearest to it."""
    costs = solution.link_costs(problem.space) / solution.amounts
    farthest_first = np.argsort(-costs, kind="stable")
    rows = np.zeros(solution.cluster_count, np.int64)
    rows[solution.clusters[farthest_first]] = solution.records[farthest_first]
    return replace(solution, centers=problem.space.points[rows]).cost(problem.space)
