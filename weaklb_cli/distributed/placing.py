"""A few centers for a whole table: solved on a sample, then moved toward what the sample missed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from dask.delayed import Delayed

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.clustering.breathing import Breather, Places
from weaklb_cli.clustering.guides import guided, guided_centers
from weaklb_cli.clustering.solve import solve
from weaklb_cli.distributed.cells import Solved
from weaklb_cli.distributed.job import Job
from weaklb_cli.distributed.tasks import Cluster, fold, task
from weaklb_cli.geometry.neighbours import nearest
from weaklb_cli.geometry.space import Space
from weaklb_cli.runner import merged
from weaklb_cli.workers import Workers

ROOMY = 2  # Clusters this many times their minimum size seldom fall short of it.

_STEP = "Placing centers"
_BREATHS = {"none": 0, "fast": 8, "normal": 32, "thorough": 120}
_STAND_INS = 30_000
_LEAST_PER_CENTER = 16  # With fewer stand-ins, they say less than the sample.


class Placed(NamedTuple):
    centers: Floats  # In the space of the search.
    records: pa.Table  # For centers that are records,
    rows: Ints  # and each one's place among those.


class _StandIns(NamedTuple):
    """Clusters of the cells, each of which meets the minimum size."""

    centers: Floats
    weights: Floats
    records: pa.Table  # At each center, or else any.

    def merge(self, other: "_StandIns") -> "_StandIns":
        centers = np.concatenate([self.centers, other.centers])
        return _StandIns(
            centers, np.append(self.weights, other.weights), merged(self.records, other.records)
        )


def search_space(records: pa.Table, job: Job) -> Space:
    return guided(job.problem(records), is_whole=False).space


def place_centers(cluster: Cluster, job: Job, solved: list[Delayed], sample: Delayed) -> Delayed:
    placed = cluster.keep_one(_STEP, task(_solve_sample, sample, job=job))
    is_roomy = ROOMY * job.cluster_limit * job.least_weight <= job.size
    if not (is_roomy and _BREATHS[job.effort]):
        return placed
    totals = fold([task(_totals, cell, placed, job=job) for cell in solved], np.add)
    chosen = [
        task(_choose, cell, placed, totals, job=job, number=at) for at, cell in enumerate(solved)
    ]
    return cluster.keep_one(_STEP, task(_breathe, placed, fold(chosen, merged), job=job))


def _solve_sample(sample: pa.Table, job: Job) -> Placed:
    problem = job.problem(sample, job.limit)
    sizes = np.full(problem.size, max(1, job.least_weight * problem.size // job.size), np.int64)
    steering = tuple(rule for rule in problem.rules if not rule.is_binding)
    problem = replace(
        problem, min_sizes=sizes, mode="strict", epsilon=None, beta=None, rules=steering
    )
    solution = solve(problem, replace(job.settings(0), table_size=None)).solution
    return Placed(guided_centers(search_space(sample, job), solution), sample, solution.center_rows)


def _fine_clusters(solved: Solved, placed: Placed, job: Job) -> tuple[Floats, Floats, Floats]:
    """Their centers, their weights, and what it costs to move them to a placed center."""
    space = search_space(solved.records, job)
    members = solved.solution.members(job.unpack(solved.records).weights)
    weights = np.add.reduceat(members.amounts, members.starts[:-1])
    centers = guided_centers(space, solved.solution)
    return (
        centers,
        weights,
        weights * nearest(space.at(placed.centers), centers, 1, Workers()).costs[:, 0],
    )


def _totals(solved: Solved, placed: Placed, job: Job) -> Floats:
    return np.array([own.sum() for own in _fine_clusters(solved, placed, job)[1:]])


def _choose(solved: Solved, placed: Placed, totals: Floats, job: Job, number: int) -> _StandIns:
    """The dearer a cluster, the likelier. One that is drawn weighs for those that are not."""
    centers, weights, costs = _fine_clusters(solved, placed, job)
    chances = np.minimum(1, _STAND_INS * (weights / totals[0] + costs / (totals[1] or 1)) / 2)
    chosen = np.flatnonzero(
        job.settings(number).generator("stand-ins").random(len(chances)) < chances
    )
    records = solved.records.take(np.maximum(solved.solution.center_rows[chosen], 0))
    return _StandIns(centers[chosen], weights[chosen] / chances[chosen], records)


def _breathe(placed: Placed, stand_ins: _StandIns, job: Job) -> Placed:
    count = len(placed.centers)
    if len(stand_ins.weights) < _LEAST_PER_CENTER * count:
        return placed
    # The present centers join with next to no weight, so that those that are records may stay.
    records = placed.records.take(np.maximum(placed.rows, 0))
    present = _StandIns(placed.centers, np.full(count, 1e-9 * stand_ins.weights.min()), records)
    points = present.merge(stand_ins)
    space = search_space(records, job).at(points.centers)
    generator, are_free = job.settings(0).generator("breathing"), job.options.centers == "free"
    start = Places(placed.centers, np.arange(count))
    found = Breather(space, points.weights, are_free, generator).improve(
        start, job.cluster_limit, _BREATHS[job.effort]
    )
    return Placed(found.centers, points.records, found.rows)
