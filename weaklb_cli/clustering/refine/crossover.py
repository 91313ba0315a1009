"""The better of two solutions, chosen separately wherever they disagree."""

import numpy as np

from weaklb_cli.arrays import Flags, Floats, Ints, SmallInts
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.compiled import inlined, kernel, wide


def best_of(problem: Problem, first: Solution, second: Solution) -> Solution:
    """Costs no more than either, and keeps within k if both do.

    Clusters of both that have a record in common form a region. Each solution covers exactly the
    records of a region with its clusters there, so each region can take either one's.
    """
    first_regions, second_regions = _regions(problem, first, second)
    count = first.cluster_count + second.cluster_count
    gains, growth = np.zeros(count), np.zeros(count, np.int64)
    for solution, regions, sign in ((first, first_regions, -1), (second, second_regions, 1)):
        gains -= sign * np.bincount(regions, problem.cluster_costs(solution), count)
        growth += sign * np.bincount(regions, minlength=count)
    takes_second = _within_room(gains, growth, problem.cluster_limit - first.cluster_count)
    if gains[takes_second].sum() < max(gains.sum(), 0):
        return second if gains.sum() > 0 else first
    first = first.keep_links(~takes_second[first_regions][first.clusters])
    second = second.keep_links(takes_second[second_regions][second.clusters])
    return Solution.join([first.without_empty_clusters(), second.without_empty_clusters()])


def _regions(problem: Problem, first: Solution, second: Solution) -> list[Ints]:
    """For each of the two, its clusters' regions."""
    regions = np.arange(first.cluster_count + second.cluster_count)
    seen_in = np.full(problem.size, -1, np.int32)
    _unite(first.records, first.clusters, 0, seen_in, regions)
    _unite(second.records, second.clusters, first.cluster_count, seen_in, regions)
    return np.split(regions, [first.cluster_count])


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
def _unite(records: Ints, clusters: Ints, offset: int, seen_in: SmallInts, regions: Ints) -> None:
    """Union-find, in which the lower number is the parent."""
    for link in range(len(records)):
        record, cluster = records[link], clusters[link] + offset
        if seen_in[record] < 0:
            seen_in[record] = cluster
        one, other = _root(regions, wide(seen_in[record])), _root(regions, cluster)
        regions[max(one, other)] = min(one, other)
    for cluster in range(len(regions)):
        regions[cluster] = regions[regions[cluster]]


@inlined
def _root(parents: Ints, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node
