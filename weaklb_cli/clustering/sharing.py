"""What shared records may give away, and how a solution avoids it. docs/privacy.md has proofs."""

import numpy as np

from weaklb_cli.arrays import Flags, Ints, distinct_counts
from weaklb_cli.clustering.finishing import finish
from weaklb_cli.clustering.mending import mend
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.rules.agreement import Agreement
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.geometry.space import to_coordinates
from weaklb_cli.workers import Workers


def exposed_records(problem: Problem, solution: Solution) -> Flags:
    """Records shared by too few people: in all, in a column, or under one published category."""
    links = np.flatnonzero(np.bincount(solution.records)[solution.records] > 1)
    records = solution.records[links]
    parts = [np.zeros(len(links), np.int64)]
    parts += list(to_coordinates(problem.space, solution.centers)[1][solution.clusters[links]].T)
    for rule in problem.rules:
        if isinstance(rule, Agreement) and len(links):
            parts += [own[solution.clusters[links]] for own in rule.published(solution)]
    is_exposed = np.zeros(problem.size, bool)
    for is_real in _real_by_column(problem, records):
        for part in parts:
            real, own = records[is_real], part[is_real]
            people = distinct_counts(own, _people(problem, real), own.max(initial=0) + 1)
            is_exposed[real[people[own] < problem.min_sizes.min()]] = True
        del parts[1:]
    return is_exposed


def anchored(
    problem: Problem, solution: Solution, generator: np.random.Generator, workers: Workers
) -> Solution:
    """Merge clusters until no combination of their sums can isolate one person."""
    if not problem.free_centers or problem.min_sizes.min() < 2:
        return solution
    while len(links := _loose_links(problem, solution)):
        merged = solution.merged(_targets(solution, links))
        solution = finish(problem, mend(problem, merged, generator, workers), workers)
    return solution


def _loose_links(problem: Problem, solution: Solution) -> Ints:
    """The borrowed links of clusters that have too few anchors in some column.

    An anchor is a record of the cluster's own, or in mode fractional a whole one.
    """
    records, clusters = solution.records, solution.clusters
    is_fractional = problem.mode == "fractional"
    is_borrowed = solution.partial if is_fractional else np.bincount(records)[records] > 1
    needed = 2 if is_fractional or problem.people is not None else 1
    is_loose = np.zeros(len(records), bool)
    for is_real in _real_by_column(problem, records) if is_borrowed.any() else ():
        anchors = is_real & ~is_borrowed
        people = _people(problem, records[anchors])
        counts = distinct_counts(clusters[anchors], people, solution.cluster_count)
        is_loose |= is_real & is_borrowed & (counts[clusters] < needed)
    return np.flatnonzero(is_loose)


def _targets(solution: Solution, links: Ints) -> Ints:
    """Each of these links' clusters joins another that holds the link's record."""
    lowest = np.full(solution.records.max() + 1, solution.cluster_count)
    highest = np.zeros_like(lowest)
    np.minimum.at(lowest, solution.records, solution.clusters)
    np.maximum.at(highest, solution.records, solution.clusters)
    movers, firsts = np.unique(solution.clusters[links], return_index=True)
    records = solution.records[links[firsts]]
    others = np.where(lowest[records] < movers, lowest[records], highest[records])
    may_move = (others < movers) | ~np.isin(others, movers)  # So that merges form no cycle.
    targets = np.arange(solution.cluster_count)
    targets[movers[may_move]] = others[may_move]
    while (targets[targets] != targets).any():
        targets = targets[targets]
    return targets


def _real_by_column(problem: Problem, records: Ints) -> list[Flags]:
    """First for the columns without blanks, then for each of the others."""
    others = [] if problem.blanks is None else list(~problem.blanks[records].T)
    return [np.ones(len(records), bool), *others]


def _people(problem: Problem, records: Ints) -> Ints:
    return records if problem.people is None else problem.people[records]
