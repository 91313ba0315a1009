"""A bound for fewer clusters than columns, which is exact for one cluster.

Any k centers lie in a flat of k - 1 dimensions, and no such flat is nearer to the records, in
squared distances, than the one along their k - 1 principal axes.
"""

import numpy as np

from weaklb_cli.clustering.bounds.allowances import safe_difference
from weaklb_cli.clustering.problem import Problem

_CHUNK = 1 << 16


def spectrum_bound(problem: Problem) -> float:
    """For Euclidean means and at most as many clusters as numbers. Categories are left out."""
    numbers = problem.space.points[:, : problem.space.numbers]
    mean = numbers.mean(axis=0)
    scatter, drift = np.zeros((len(mean), len(mean))), np.zeros(len(mean))
    for start in range(0, problem.size, _CHUNK):
        offsets = numbers[start : start + _CHUNK] - mean
        scatter += np.einsum("ra,rb->ab", offsets, offsets)
        drift += offsets.sum(axis=0)
    # The mean was rounded, which adds scatter where the values are far from zero.
    spreads = np.linalg.eigvalsh(scatter - np.outer(drift, drift) / problem.size)[::-1]
    return safe_difference(spreads.sum(), spreads[: problem.most_clusters - 1].sum())
