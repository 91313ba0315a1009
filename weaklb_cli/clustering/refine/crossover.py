"""The better of two solutions, chosen separately wherever they disagree."""

import numpy as np

from weaklb_cli.arrays import Flags, Floats, Ints, as_floats, as_ints
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.compiled import inlined, kernel


def best_of(problem: Problem, first: Solution, second: Solution) -> Solution:
    """Costs no more than either, and keeps within k if both do.

    Clusters of both that have a record in common form a region. Each solution covers exactly the
    records of a region with its clusters there, so each region can take either one's.
    """
    both = Solution.join([first, second])
    regions = np.arange(both.cluster_count)
    _find_regions(both.records, both.clusters, np.full(problem.size, -1), regions)
    is_second = np.arange(both.cluster_count) >= first.cluster_count
    costs = np.bincount(both.clusters, both.link_costs(problem.space), both.cluster_count)
    gains = as_floats(np.bincount(regions, np.where(is_second, -costs, costs)))
    growth = as_ints(np.bincount(regions, np.where(is_second, 1, -1)))
    takes_second = _within_room(gains, growth, problem.cluster_limit - first.cluster_count)
    if gains[takes_second].sum() < max(gains.sum(), 0):
        return second if gains.sum() > 0 else first
    is_kept = takes_second[regions] == is_second
    return both.keep_links(is_kept[both.clusters]).without_empty_clusters()


def _within_room(gains: Floats, growth: Ints, room: int) -> Flags:
    """Take the regions that gain, then reverse the choices that free clusters most cheaply."""
    is_taken = gains > 0
    excess = growth[is_taken].sum() - room
    if excess > 0:
        freed = np.where(is_taken, growth, -growth)
        options = np.flatnonzero(freed > 0)
        options = options[np.argsort(np.abs(gains[options]) / freed[options], kind="stable")]
        is_taken[options[: np.searchsorted(np.cumsum(freed[options]), excess) + 1]] ^= True
    return is_taken


@kernel
def _find_regions(records: Ints, clusters: Ints, seen_in: Ints, regions: Ints) -> None:
    for link in range(len(records)):
        if seen_in[records[link]] < 0:
            seen_in[records[link]] = clusters[link]
        one, other = _root(regions, seen_in[records[link]]), _root(regions, clusters[link])
        regions[max(one, other)] = min(one, other)
    for cluster in range(len(regions)):
        regions[cluster] = regions[regions[cluster]]


@inlined
def _root(parents: Ints, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node
