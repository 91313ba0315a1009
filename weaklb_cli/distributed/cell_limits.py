"""Dividing a large k among the cells, from a solution of each that has no limit on k."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np
from dask.delayed import Delayed

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.clustering.apportioning import share_within
from weaklb_cli.distributed.cells import Solved
from weaklb_cli.distributed.job import Job
from weaklb_cli.distributed.tasks import Cluster, task
from weaklb_cli.geometry.neighbours import Index
from weaklb_cli.workers import Workers

_QUANTILES = (np.arange(64) + 0.5) / 64


def share_limit(cluster: Cluster, job: Job, solved: list[Delayed]) -> Sequence[int | None]:
    found = cluster.fetch("Solving cells", [task(_needs, cell, job=job) for cell in solved])
    needs, clusters = map(np.array, zip(*found, strict=True))
    return share_by_needs(job.cluster_limit, needs, clusters).tolist()


def share_by_needs(limit: int, needs: Floats, clusters: Ints) -> Ints:
    """`needs` has a row for each cell. A cluster gets centers in step with its need, up to one."""

    def wanted(cap: float) -> Floats:
        return clusters * np.minimum(needs / cap, 1).mean(axis=1)

    caps = np.unique(needs[needs > 0]).tolist() or [1.0]
    too_high = bisect_left(caps, True, lo=1, key=lambda cap: wanted(cap).sum() < limit)
    return share_within(limit, wanted(caps[too_high - 1]), clusters)


def _needs(solved: Solved, job: Job) -> tuple[Floats, int]:
    """Quantiles of how much a cell's clusters need a center of their own, and their number."""
    centers = job.unpack(solved.records[:0]).space().at(solved.solution.centers)
    apart = Index(centers).own_neighbours(2, Workers()).costs[:, :2].max(axis=1)
    # Where cost falls as k^(-alpha/d), the best k grows as this power of what merging would cost.
    power = centers.columns / (centers.columns + centers.alpha)
    return np.quantile((solved.solution.weights() * apart) ** power, _QUANTILES), centers.size
