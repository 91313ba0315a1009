"""Few clusters: the cells' clusters are merged by the paper's nesting step, and refined.

The coarse solution is that of the sample. After nesting, the records are dealt into *hands*, each
an even sample of the table, so that every hand has a fair view of every cluster.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from dask.delayed import Delayed

from weaklb_cli.arrays import Floats, Ints, as_ints
from weaklb_cli.audit.contents import Contents
from weaklb_cli.clustering.mending import unshare
from weaklb_cli.clustering.reductions.nearest_center import nearest_centers
from weaklb_cli.clustering.solution import Solution, Stage
from weaklb_cli.clustering.solve import solve
from weaklb_cli.distributed.cells import Solved
from weaklb_cli.distributed.job import Job
from weaklb_cli.distributed.quotas import assign_with_quota
from weaklb_cli.distributed.shuffle import Addressed, shuffle
from weaklb_cli.distributed.tasks import Cluster, fold, task
from weaklb_cli.geometry.centers import Members, free_centers
from weaklb_cli.geometry.space import Space, link_costs
from weaklb_cli.pipeline import problem_of
from weaklb_cli.release.tables import contents_with, published_table
from weaklb_cli.workers import Workers

_STEP = "Merging clusters"
_ROUNDS = {"none": 0, "fast": 2, "normal": 6, "thorough": 20}
_MEDIAN_STEPS = 30


class Centers(NamedTuple):
    """The best centers for some of the records. Those for disjoint records can be merged."""

    space: Space  # A point per cluster.
    sizes: Ints
    cost: float  # At the centers that these replace.

    def merge(self, other: "Centers", are_free: bool) -> "Centers":
        """Exact for means. Medians and categories are nearly the same in all hands."""
        space, sizes = self.space, np.append(self.sizes, other.sizes)
        if are_free:
            both = space.at(np.concatenate([space.points, other.space.points]))
            used = np.flatnonzero(sizes)
            space = _recentered(space, both, used, used % space.size, sizes[used].astype(float))
        return Centers(space, self.sizes + other.sizes, self.cost + other.cost)


class _Clustering(NamedTuple):
    clusters: list[Delayed]  # For each hand, the cluster of each record.
    centers: Delayed


@dataclass(frozen=True)
class _Hands:
    cluster: Cluster
    job: Job
    records: list[Delayed]

    def map(
        self, function: Callable[..., Any], clusters: list[Delayed], shared: Delayed
    ) -> list[Delayed]:
        pairs = zip(self.records, clusters, strict=True)
        return [task(function, *pair, shared, job=self.job) for pair in pairs]

    def recentered(self, clusters: list[Delayed], centers: Delayed) -> _Clustering:
        merge = partial(Centers.merge, are_free=self.job.options.centers == "free")
        merged = fold(self.map(_own_centers, clusters, centers), merge)
        clusters, [centers] = self.cluster.keep(_STEP, clusters, [merged])
        return _Clustering(clusters, centers)

    def refined(self, centers: Delayed, rounds: int) -> _Clustering:
        """Each hand gives every cluster its share of the minimum size, so that all reach it."""
        sizes = np.array(self.cluster.fetch(_STEP, [task(len, hand) for hand in self.records]))
        quotas = np.diff(np.cumsum(sizes) * self.job.least_weight // self.job.size, prepend=0)
        most = int((sizes[quotas > 0] // quotas[quotas > 0]).min())
        for _ in range(rounds):
            clusters = [
                task(_assign, hand, centers, job=self.job, quota=quota, most=most)
                for hand, quota in zip(self.records, quotas.tolist(), strict=True)
            ]
            clusters, centers = self.recentered(clusters, centers)
        return _Clustering(clusters, centers)

    def stage(self, name: str, clustering: _Clustering, start: float) -> Stage:
        measured = self.recentered(*clustering).centers
        cost, count = self.cluster.fetch_one(_STEP, task(_figures, measured))
        return Stage(name, cost, count, time.perf_counter() - start)


def nest(
    cluster: Cluster, job: Job, solved: list[Delayed], sample: Delayed
) -> tuple[list[Delayed], list[Stage]]:
    """A draft release for each hand. They all publish the same representatives."""
    start = time.perf_counter()
    coarse = cluster.keep_one(_STEP, task(_solve_sample, sample, job=job))
    centers = cluster.keep_one(_STEP, task(_centers_of, coarse, sample, job=job))
    senders = [task(_nest_cell, cell, centers, job=job) for cell in solved]
    hands = _Hands(cluster, job, cluster.keep(_STEP, shuffle(senders, job.task_count))[0])
    best = hands.recentered([task(_clusters_of, hand) for hand in hands.records], centers)
    stages = [hands.stage("nesting", best, start)]
    if rounds := _ROUNDS[job.options.effort]:
        # Whole fine clusters have ragged edges, so the sample's centers are the better start.
        start = time.perf_counter()
        refined = hands.refined(centers, rounds)
        stage = hands.stage("refine", refined, start)
        if stage.cost < stages[0].cost:
            best, stages = refined, [*stages, stage]
    values = cluster.keep_one(_STEP, task(_publish, best.centers, coarse, sample, job=job))
    return cluster.keep(_STEP, hands.map(_draft, best.clusters, values))[0], stages


def _solve_sample(sample: pa.Table, job: Job) -> Solution:
    problem = problem_of(job.unpack(sample), job.options)
    least = max(1, job.least_weight * problem.size // job.size)
    sizes = np.full(problem.size, least, np.int64)
    problem = replace(problem, min_sizes=sizes, mode="strict", epsilon=None, beta=None)
    return solve(problem, replace(job.settings(0), table_size=None)).solution


def _centers_of(coarse: Solution, sample: pa.Table, job: Job) -> Centers:
    space = job.unpack(sample[:0]).space.at(coarse.centers)
    return Centers(space, np.bincount(coarse.clusters, minlength=space.size), 0.0)


def _nest_cell(solved: Solved, coarse: Centers, job: Job) -> Addressed:
    """Statement 1 of the nesting lemma: each fine cluster joins the coarse center nearest to it."""
    features, fine = job.unpack(solved.records), solved.solution
    problem, workers = problem_of(features, job.options), Workers()
    if fine.shared_records():
        fine = unshare(problem, fine, job.settings(0).generator("nesting"), workers)
    targets = nearest_centers(problem, fine.centers, coarse.space.points, workers)
    clusters = np.empty(problem.size, np.int64)
    clusters[fine.records] = targets[fine.clusters]
    return solved.records.append_column("cluster", [clusters]), job.deal(features.rows)


def _clusters_of(hand: pa.Table) -> Ints:
    return as_ints(hand["cluster"].to_numpy())


def _figures(centers: Centers) -> tuple[float, int]:
    return centers.cost, int(np.count_nonzero(centers.sizes))


def _own_centers(hand: pa.Table, clusters: Ints, centers: Centers, job: Job) -> Centers:
    space, records, moved = job.unpack(hand).space, np.arange(len(hand)), centers.space
    if job.options.centers == "free":
        moved = _recentered(moved, space, records, clusters, np.ones(len(records)))
    cost = float(link_costs(space, records, centers.space.points, clusters).sum())
    return Centers(moved, np.bincount(clusters, minlength=moved.size), cost)


def _recentered(
    centers: Space, space: Space, records: Ints, clusters: Ints, amounts: Floats
) -> Space:
    members = Members.of_links(records, clusters, amounts, centers.size)
    return centers.at(free_centers(space, members, centers.points, Workers(), _MEDIAN_STEPS))


def _assign(hand: pa.Table, centers: Centers, job: Job, quota: int, most: int) -> Ints:
    """To the `most` heaviest centers: every hand can meet the quotas of that many."""
    used = np.sort(np.argsort(-centers.sizes, kind="stable")[:most])
    return used[assign_with_quota(job.unpack(hand).space, centers.space.points[used], quota)]


def _publish(centers: Centers, coarse: Solution, sample: pa.Table, job: Job) -> pa.Table:
    """The values of each cluster. Centers that are records have stayed those of the sample."""
    final = replace(coarse, centers=centers.space.points)
    return published_table(final, job.unpack(sample), job.options)


def _draft(hand: pa.Table, clusters: Ints, values: pa.Table, job: Job) -> Contents:
    features = job.unpack(hand)
    used, firsts, clusters = np.unique(clusters, return_index=True, return_inverse=True)
    # Only the links count from here on, so any member can stand in for a center.
    links = Solution.at_records(features.space, firsts, np.arange(len(hand)), clusters)
    links = replace(links, epsilon=job.options.epsilon)
    return contents_with(values.take(used), links, features, job.options)
