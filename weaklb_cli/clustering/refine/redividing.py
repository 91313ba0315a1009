"""Closing and splitting clusters, so that each region has as many as its records can fill."""

from dataclasses import replace

import numpy as np

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.clustering.finishing import recenter
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.geometry.neighbours import nearest
from weaklb_cli.geometry.space import link_costs
from weaklb_cli.geometry.tree import spatial_order
from weaklb_cli.workers import Workers

_KEPT_COPIES = 2  # Times B, so that other clusters can still borrow some.


def without_spare_copies(problem: Problem, solution: Solution) -> tuple[Solution, Solution]:
    """Many copies of a center are a cluster at no cost. Split, they would crowd out all rivals."""
    bound, copies = problem.min_sizes[0], np.flatnonzero(solution.link_costs(problem.space) == 0)
    clusters, is_spare = solution.clusters[copies], np.zeros(len(solution.records), bool)
    has_enough = np.bincount(clusters)[clusters] >= (_KEPT_COPIES + 1) * bound
    is_spare[copies] = has_enough & (
        ranks_within(clusters, np.zeros(len(copies))) >= _KEPT_COPIES * bound
    )
    return solution.keep_links(~is_spare), solution.keep_links(is_spare).without_empty_clusters()


def fair_parts(problem: Problem, solution: Solution, size: float, workers: Workers) -> Ints:
    """How many clusters of this size each makes. What rounding leaves is carried to a neighbour."""
    order = spatial_order(problem.space.at(solution.centers), workers)
    parts = np.empty(len(order), np.int64)
    parts[order] = np.diff(np.cumsum(np.bincount(solution.clusters)[order]) // size, prepend=0)
    parts[0] += not parts.any()
    return parts


def redivide(problem: Problem, solution: Solution, parts: Ints, workers: Workers) -> Solution:
    """Each disjoint cluster becomes so many. The records of one that closes go to the nearest."""
    space, link_parts = problem.space, parts[solution.clusters]
    clusters, split = (np.cumsum(parts) - parts)[solution.clusters], link_parts > 1
    ranks, sizes = _ranks_along_an_axis(problem, solution.keep_links(split))
    clusters[split] += ranks * link_parts[split] // sizes
    centers = np.repeat(solution.centers, parts, axis=0)
    solution = replace(
        solution, centers=centers, center_rows=np.full(len(centers), -1), clusters=clusters
    )
    if len(homeless := np.flatnonzero(link_parts == 0)):
        points = space.points[solution.records[homeless]]
        clusters[homeless] = nearest(space.at(centers), points, 1, workers, exact=False).rows[:, 0]
    return recenter(problem, solution, workers, 1)


def _ranks_along_an_axis(problem: Problem, solution: Solution) -> tuple[Ints, Ints]:
    """For each link, its rank from the center toward some member, and its cluster's size."""
    space, records, clusters = problem.space, solution.records, solution.clusters
    poles = np.zeros(solution.cluster_count, np.int64)
    np.maximum.at(poles, clusters, records)
    leanings = link_costs(space, records, space.points, poles[clusters]) - solution.link_costs(
        space
    )
    return ranks_within(clusters, leanings), np.bincount(clusters)[clusters]


def ranks_within(groups: Ints, keys: Floats) -> Ints:
    """Each key's rank in its group, from 0. The first among equals is the lower."""
    order, sizes = np.lexsort((keys, groups)), np.bincount(groups)
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order)) - (np.cumsum(sizes) - sizes)[groups[order]]
    return ranks
