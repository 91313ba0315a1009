"""At most k clusters: the cells' clusters are merged by the paper's nesting step, and refined.

The coarse solution is that of the sample. After nesting, the records are dealt into *hands*, each
an even sample of the table, so that every hand has a fair view of every cluster.
"""

import time
from dataclasses import replace
from functools import partial
from typing import NamedTuple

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
from weaklb_cli.distributed.shuffle import Addressed, shuffle
from weaklb_cli.distributed.tasks import Cluster, fold, task
from weaklb_cli.geometry.centers import Members, free_centers
from weaklb_cli.geometry.neighbours import nearest
from weaklb_cli.geometry.space import Space, link_costs
from weaklb_cli.pipeline import problem_of
from weaklb_cli.release.tables import contents_with, published_table
from weaklb_cli.workers import Workers

_STEP = "Merging clusters"
_ROUNDS = {"none": 0, "fast": 3, "normal": 8, "thorough": 24}
_PASSES = 8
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


def nest(
    cluster: Cluster, job: Job, solved: list[Delayed], sample: Delayed
) -> tuple[list[Delayed], list[Stage]]:
    """A draft release for each hand. They all publish the same representatives."""
    stages: list[Stage] = []
    merge = partial(Centers.merge, are_free=job.options.centers == "free")
    since = time.perf_counter()

    def recenter(centers: Delayed, clusters: list[Delayed], stage: str | None = None) -> Delayed:
        nonlocal since
        own = [
            task(_own_centers, *pair, centers, job=job)
            for pair in zip(hands, clusters, strict=True)
        ]
        centers = cluster.keep_one(_STEP, fold(own, merge))
        if stage:
            cost, count = cluster.fetch_one(_STEP, task(_figures, centers))
            start, since = since, time.perf_counter()
            stages.append(Stage(stage, cost, count, since - start))
        return centers

    coarse = cluster.keep_one(_STEP, task(_solve_sample, sample, job=job))
    centers = cluster.keep_one(_STEP, task(_centers_of, coarse, sample, job=job))
    count = len(solved)
    senders = [task(_nest_cell, cell, centers, job=job, count=count) for cell in solved]
    [hands] = cluster.keep(_STEP, shuffle(senders, count))
    clusters = [task(_clusters_of, hand) for hand in hands]
    nested = recenter(centers, clusters, "nesting")
    # Whole fine clusters have ragged edges, so the sample's centers are the better start.
    rounds = _ROUNDS[job.options.effort]
    centers = cluster.keep_one(_STEP, task(_with_sizes, centers, nested)) if rounds else nested
    for turn in range(rounds):
        moves = [
            task(_reassign, *pair, centers, job=job) for pair in zip(hands, clusters, strict=True)
        ]
        [clusters] = cluster.keep(_STEP, moves)
        centers = recenter(centers, clusters, "refine" if turn == rounds - 1 else None)
    if job.options.centers == "free":
        recenter(centers, clusters, "recenter")
    values = cluster.keep_one(_STEP, task(_publish, centers, coarse, sample, job=job))
    drafts = [task(_draft, *pair, values, job=job) for pair in zip(hands, clusters, strict=True)]
    return cluster.keep(_STEP, drafts)[0], stages


def _solve_sample(sample: pa.Table, job: Job) -> Solution:
    problem = problem_of(job.unpack(sample), job.options)
    least = max(1, job.options.least_weight(job.min_size) * problem.size // job.size)
    sizes = np.full(problem.size, least, np.int64)
    problem = replace(problem, min_sizes=sizes, mode="strict", epsilon=None, beta=None)
    return solve(problem, replace(job.settings(0), table_size=None)).solution


def _centers_of(coarse: Solution, sample: pa.Table, job: Job) -> Centers:
    space = job.unpack(sample[:0]).space.at(coarse.centers)
    return Centers(space, np.zeros(space.size, np.int64), 0.0)


def _nest_cell(solved: Solved, coarse: Centers, job: Job, count: int) -> Addressed:
    """Statement 1 of the nesting lemma: each fine cluster joins the coarse center nearest to it."""
    features, fine = job.unpack(solved.records), solved.outcome.solution
    problem, workers = problem_of(features, job.options), Workers()
    if fine.shared_records():
        fine = unshare(problem, fine, job.settings(0).generator("nesting"), workers)
    targets = nearest_centers(problem, fine.centers, coarse.space.points, workers)
    clusters = np.empty(problem.size, np.int64)
    clusters[fine.records] = targets[fine.clusters]
    return solved.records.append_column("cluster", [clusters]), job.deal(features.rows, count)


def _clusters_of(hand: pa.Table) -> Ints:
    return as_ints(hand["cluster"].to_numpy())


def _with_sizes(centers: Centers, counted: Centers) -> Centers:
    return centers._replace(sizes=counted.sizes)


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


def _reassign(hand: pa.Table, clusters: Ints, centers: Centers, job: Job) -> Ints:
    """Move records to their nearest centers, while this hand keeps its share of every bound."""
    space, used = job.unpack(hand).space, np.flatnonzero(centers.sizes)
    found = nearest(centers.space.take(used), space.points, 1, Workers())
    best, clusters, count = used[found.rows[:, 0]], clusters.copy(), centers.space.size
    gains = (
        link_costs(space, np.arange(space.size), centers.space.points, clusters) - found.costs[:, 0]
    )
    least = job.options.least_weight(job.min_size)
    shares = -(-np.bincount(clusters, minlength=count) * least // np.maximum(centers.sizes, 1))
    movers = np.flatnonzero((gains > 0) & (best != clusters))
    movers = movers[np.lexsort((-gains[movers], clusters[movers]))]
    for _ in range(_PASSES):  # Each arrival lets another member leave.
        spare, homes = np.bincount(clusters, minlength=count) - shares, clusters[movers]
        leaves = np.arange(len(movers)) - np.searchsorted(homes, homes) < spare[homes]
        clusters[movers[leaves]] = best[movers[leaves]]
        movers = movers[~leaves]
    return clusters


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
