"""The last resort, for tables so full of duplicates that the other bounds see no cost."""

import numpy as np

from weaklb_cli.clustering.bounds.cluster_sizes import pair_divisors
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.geometry.neighbours import Index
from weaklb_cli.workers import Workers


def distinct_bound(problem: Problem, workers: Workers) -> float:
    """Positive if some point has fewer than B copies, or there are more than k different points."""
    points, copies = np.unique(problem.space.points, axis=0, return_counts=True)
    if len(points) == 1:
        return 0.0
    found = Index(problem.space.at(points)).own_neighbours(2, workers)
    apart = np.minimum(found.costs[:, 1], found.reach)
    # A record with too few copies needs partners from other points.
    size = int(problem.min_sizes.min())
    lacking = copies * np.maximum(size - copies, 0) * apart
    scarcity = lacking.sum() / (2 * pair_divisors(problem, np.array([float(size)]))[0])
    # A center is less than halfway from at most one point, so all but k points are that far.
    halfway = np.sort(copies * apart) / (2 * problem.space.alpha)
    return float(max(scarcity, halfway[: max(0, len(points) - problem.cluster_limit)].sum()))
