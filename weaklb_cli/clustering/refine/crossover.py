"""The better of two solutions, chosen separately wherever they disagree."""

import numpy as np

from weaklb_cli.arrays import Ints
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.compiled import inlined, kernel


def best_of(problem: Problem, first: Solution, second: Solution) -> Solution:
    """Costs no more than either.

    Clusters of both that have a record in common form a region. Each solution covers exactly the
    records of a region with its clusters there, so each region can take either one's.
    """
    both = Solution.join([first, second])
    regions = np.arange(both.cluster_count)
    _find_regions(both.records, both.clusters, np.full(problem.size, -1), regions)
    is_second = np.arange(both.cluster_count) >= first.cluster_count
    costs = np.bincount(both.clusters, both.link_costs(problem.space), both.cluster_count)
    gains = np.bincount(regions, np.where(is_second, -costs, costs))
    is_kept = (gains > 0)[regions] == is_second
    if is_kept.sum() > problem.cluster_limit:
        return second if gains.sum() > 0 else first
    return both.keep_links(is_kept[both.clusters]).without_empty_clusters()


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
