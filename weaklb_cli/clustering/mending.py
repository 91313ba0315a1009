"""Makes every cluster meet its bound and the rules: by recruiting, or else by merging."""

from dataclasses import replace

import numpy as np

from weaklb_cli.arrays import Flags, Ints, as_ints
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.recruiting import Roster, joint_shortfalls, recruit
from weaklb_cli.clustering.rules.book import Book, judge_all
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.geometry.neighbours import Neighbours, nearest
from weaklb_cli.workers import Workers

_PARTNERS = 12
_PATIENCE = 40  # Rounds. Each mends about half of the clusters that one merge can mend.
_STILL_LACKING = 4.0  # How much nearer a partner must be to be chosen although it helps less.


def unshare(
    problem: Problem,
    solution: Solution,
    generator: np.random.Generator,
    workers: Workers,
    records: Flags | None = None,
) -> Solution:
    """Leave each record, or each of `records`, in its nearest cluster only. Mend what breaks."""
    solution = with_nearest_links(problem, solution, records)
    return mend(problem, solution, generator, workers, recruits=records is not None)


def with_nearest_links(
    problem: Problem, solution: Solution, records: Flags | None = None
) -> Solution:
    link_counts = np.bincount(solution.records[~solution.partial])
    is_kept = ~solution.partial & (link_counts[solution.records] == 1)
    shared = np.flatnonzero(~solution.partial & ~is_kept)
    shared = shared[np.argsort(solution.link_costs(problem.space)[shared], kind="stable")]
    is_kept[shared[np.unique(solution.records[shared], return_index=True)[1]]] = True
    if records is not None:
        is_kept |= ~records[solution.records]
    return solution.keep_links(is_kept).without_empty_clusters()


def mend(
    problem: Problem,
    solution: Solution,
    generator: np.random.Generator,
    workers: Workers,
    *,
    recruits: bool = False,
) -> Solution:
    """All records together must be enough for any one of the centers.

    Without a binding rule, clusters recruit only if asked: annealing does better after merges.
    """
    recruits |= bool(problem.binding_rules)
    rounds = 0
    while (is_lacking := lacking_clusters(problem, solution)).any():
        if (rounds := rounds + 1) > _PATIENCE and not is_lacking.all():
            solution = _engulfed(problem, solution, is_lacking, 1 << (rounds - _PATIENCE), workers)
            continue
        if recruits:
            solution = recruited(problem, solution, np.flatnonzero(is_lacking), workers)
            is_lacking = lacking_clusters(problem, solution)
        # Only some move in a round, and only to clusters that stay, so that merges form no chains.
        moves = is_lacking & (generator.random(solution.cluster_count) < 0.5)
        if moves.any() and not moves.all():
            targets, movers = np.arange(solution.cluster_count), np.flatnonzero(moves)
            targets[movers] = _partners(problem, solution, movers, workers)
            solution = solution.merged(targets)
    return solution


def lacking_clusters(problem: Problem, solution: Solution) -> Flags:
    bounds = problem.bounds_of(solution)
    is_lacking = solution.weights() < bounds
    if problem.binding_rules:
        is_lacking |= judge_all(Book.of(problem.binding_rules), solution.members(), bounds)[0] > 0
    return is_lacking


def recruited(problem: Problem, solution: Solution, lacking: Ints, workers: Workers) -> Solution:
    solution = replace(solution, clusters=solution.clusters.copy())
    near = _nearest(problem, solution, lacking, np.arange(solution.cluster_count), workers)
    recruit(problem, Roster.of(problem, solution), lacking, as_ints(near.rows))
    return solution


def _engulfed(
    problem: Problem, solution: Solution, is_lacking: Flags, count: int, workers: Workers
) -> Solution:
    """Each lacking cluster takes in so many others. A skewed region would need a round for each."""
    lacking, others = np.flatnonzero(is_lacking), np.flatnonzero(~is_lacking)
    centers, targets = problem.space.at(solution.centers[others]), np.arange(len(is_lacking))
    found = nearest(centers, solution.centers[lacking], min(count, len(others)), workers)
    targets[others[found.rows]] = lacking[:, None]
    return solution.merged(targets)


def _partners(problem: Problem, solution: Solution, movers: Ints, workers: Workers) -> Ints:
    stayers = np.delete(np.arange(solution.cluster_count), movers)
    found = _nearest(problem, solution, movers, stayers, workers)
    options, costs = as_ints(stayers[found.rows]), found.costs
    if problem.binding_rules:
        left = np.empty(options.shape)
        joint_shortfalls(Roster.of(problem, solution), movers, options, left)
        helps_less = left > left.min(axis=1, keepdims=True)
        costs = (costs + np.finfo(float).tiny) * np.where(helps_less, _STILL_LACKING, 1.0)
    return options[np.arange(len(movers)), costs.argmin(axis=1)]


def _nearest(
    problem: Problem, solution: Solution, clusters: Ints, among: Ints, workers: Workers
) -> Neighbours:
    centers, count = problem.space.at(solution.centers[among]), min(_PARTNERS, len(among))
    return nearest(centers, solution.centers[clusters], count, workers, exact=False)
