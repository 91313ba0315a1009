"""Few clusters: the cells' clusters are merged by the paper's nesting step, and refined.

After nesting, the records are dealt into *hands*, each an even sample of the table, so that every
hand has a fair view of every cluster.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from dask.delayed import Delayed

from weaklb_cli.arrays import Floats, Ints, as_floats, as_ints
from weaklb_cli.clustering.guides import guided_centers, without_guides
from weaklb_cli.clustering.mending import unshare
from weaklb_cli.clustering.reductions.bicriteria import relaxed
from weaklb_cli.clustering.reductions.nearest_center import nearest_centers
from weaklb_cli.clustering.rules.book import Book, judge_all
from weaklb_cli.clustering.solution import Solution, Stage
from weaklb_cli.distributed.cells import Solved
from weaklb_cli.distributed.job import Job, deal
from weaklb_cli.distributed.placing import Placed, place_centers, search_space
from weaklb_cli.distributed.shuffle import shuffle
from weaklb_cli.distributed.tasks import Cluster, fold, task
from weaklb_cli.distributed.trading import assign_with_quota
from weaklb_cli.geometry.centers import Members, free_centers
from weaklb_cli.geometry.neighbours import nearest
from weaklb_cli.geometry.space import Space, link_costs
from weaklb_cli.release.draft import Draft
from weaklb_cli.release.publishing import Makeup, published_table, tally_makeup
from weaklb_cli.runner import Addressed, merged
from weaklb_cli.workers import Workers

_STEP = "Merging clusters"
_ROUNDS = {"none": 0, "fast": 2, "normal": 6, "thorough": 20}
_MEDIAN_STEPS = 30


class Centers(NamedTuple):
    """The best centers for some of the records. Those for disjoint records can be merged."""

    space: Space  # A point per cluster.
    sizes: Floats  # By mass.
    cost: float  # At the centers that these replace.

    def merge(self, other: "Centers", are_free: bool) -> "Centers":
        """Exact for means. Medians and categories are nearly the same in all hands."""
        space, sizes = self.space, np.append(self.sizes, other.sizes)
        if are_free:
            both = space.at(np.concatenate([space.points, other.space.points]))
            used = np.flatnonzero(sizes)
            space = _recentered(space, both, used, used % space.size, sizes[used])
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

    def refined(self, centers: Delayed, rounds: int) -> _Clustering | None:
        """Each hand gives every cluster its share of the minimum size, so that all reach it.

        None unless each hand's part of each cluster meets the rules, as their union then does.
        """
        sizes = np.array(self.cluster.fetch(_STEP, [task(len, hand) for hand in self.records]))
        quotas = np.diff(np.cumsum(sizes) * self.job.least_weight // self.job.size, prepend=0)
        most = int((sizes[quotas > 0] // quotas[quotas > 0]).min())
        hands = list(zip(self.records, quotas.tolist(), strict=True))
        for _ in range(rounds):
            clusters = [
                task(_assign, hand, centers, job=self.job, quota=quota, most=most)
                for hand, quota in hands
            ]
            clusters, centers = self.recentered(clusters, centers)
        sound = [
            task(_meets_rules, hand, own, job=self.job, quota=quota)
            for (hand, quota), own in zip(hands, clusters, strict=True)
        ]
        return _Clustering(clusters, centers) if all(self.cluster.fetch(_STEP, sound)) else None

    def stage(self, name: str, clustering: _Clustering, start: float) -> Stage:
        measured = self.recentered(*clustering).centers
        cost, count = self.cluster.fetch_one(_STEP, task(_figures, measured))
        return Stage(name, cost, count, time.perf_counter() - start)


def nest(
    cluster: Cluster, job: Job, solved: list[Delayed], sample: Delayed
) -> tuple[list[Delayed], list[Stage]]:
    """A draft release for each hand. They all publish the same representatives."""
    start = time.perf_counter()
    placed = place_centers(cluster, job, solved, sample)
    centers = cluster.keep_one(_STEP, task(_centers_of, placed, job=job))
    senders = [task(_nest_cell, cell, centers, job=job) for cell in solved]
    hands = _Hands(cluster, job, cluster.keep(_STEP, shuffle(senders, job.task_count))[0])
    best = hands.recentered([task(_clusters_of, hand) for hand in hands.records], centers)
    stages, start = [hands.stage("nesting", best, start)], time.perf_counter()
    # Whole fine clusters have ragged edges, so the placed centers are the better start.
    if _ROUNDS[job.effort] and (refined := hands.refined(centers, _ROUNDS[job.effort])):
        stage = hands.stage("refine", refined, start)
        if stage.cost < stages[0].cost:
            best, stages = refined, [*stages, stage]
    makeup = fold(hands.map(_tally_makeup, best.clusters, best.centers), merged)
    values = cluster.keep_one(_STEP, task(_publish, best.centers, makeup, placed, job=job))
    return cluster.keep(_STEP, hands.map(_draft, best.clusters, values))[0], stages


def _centers_of(placed: Placed, job: Job) -> Centers:
    space = search_space(placed.records, job)
    closest = nearest(space.at(placed.centers), space.points, 1, Workers()).rows[:, 0]
    return Centers(
        space.at(placed.centers),
        as_floats(np.bincount(closest, minlength=len(placed.centers))),
        0.0,
    )


def _nest_cell(solved: Solved, coarse: Centers, job: Job) -> Addressed:
    """Statement 1 of the nesting lemma: each fine cluster joins the coarse center nearest to it."""
    problem, fine, workers = relaxed(job.problem(solved.records)), solved.solution, Workers()
    if fine.shared_records():
        fine = unshare(problem, fine, job.settings(0).generator("nesting"), workers)
    space = search_space(solved.records, job)
    points = guided_centers(space, fine)
    targets = nearest_centers(replace(problem, space=space), points, coarse.space.points, workers)
    clusters, features = np.empty(problem.size, np.int64), job.unpack(solved.records)
    clusters[fine.records] = targets[fine.clusters]
    # Each person is in one hand, so that the hands' counts of people add up.
    hands = deal(features.rows if features.people is None else features.people, job.task_count)
    return solved.records.append_column("cluster", [clusters]), hands


def _clusters_of(hand: pa.Table) -> Ints:
    return as_ints(hand["cluster"].to_numpy())


def _figures(centers: Centers) -> tuple[float, int]:
    return centers.cost, int(np.count_nonzero(centers.sizes))


def _own_centers(hand: pa.Table, clusters: Ints, centers: Centers, job: Job) -> Centers:
    problem, records, moved = job.problem(hand), np.arange(len(hand)), centers.space
    masses = job.unpack(hand).masses
    if job.options.centers == "free":
        moved = _recentered(moved, search_space(hand, job), records, clusters, masses)
    costs = link_costs(
        problem.space, records, without_guides(problem, centers.space.points), clusters
    )
    return Centers(
        moved, as_floats(np.bincount(clusters, masses, moved.size)), float((masses * costs).sum())
    )


def _recentered(
    centers: Space, space: Space, records: Ints, clusters: Ints, amounts: Floats
) -> Space:
    members = Members.of_links(records, clusters, amounts, centers.size)
    return centers.at(free_centers(space, members, centers.points, Workers(), _MEDIAN_STEPS))


def _assign(hand: pa.Table, centers: Centers, job: Job, quota: int, most: int) -> Ints:
    """To the `most` heaviest centers: every hand can meet the quotas of that many."""
    used = np.sort(np.argsort(-centers.sizes, kind="stable")[:most])
    space, masses = search_space(hand, job), job.problem(hand).masses
    return used[assign_with_quota(space, centers.space.points[used], quota, masses)]


def _meets_rules(hand: pa.Table, clusters: Ints, job: Job, quota: int) -> bool:
    used, clusters = np.unique(clusters, return_inverse=True)
    members = Members.of_links(np.arange(len(hand)), clusters, np.ones(len(hand)), len(used))
    book = Book.of(job.problem(hand).binding_rules)
    shortfalls, _ = judge_all(book, members, np.full(len(used), quota))
    return not shortfalls.any()


def _links(clusters: Ints, centers: Floats, job: Job) -> Solution:
    records, free = np.arange(len(clusters)), np.full(len(centers), -1)
    return Solution(centers, free, records, clusters, records < 0, job.options.epsilon)


def _tally_makeup(hand: pa.Table, clusters: Ints, centers: Centers, job: Job) -> Makeup:
    problem = job.problem(hand)
    links = _links(clusters, without_guides(problem, centers.space.points), job)
    return tally_makeup(links, job.unpack(hand), problem.space, job.options)


def _publish(centers: Centers, makeup: Makeup, placed: Placed, job: Job) -> pa.Table:
    """The values of each cluster. Centers that are records have stayed where they were placed."""
    points = without_guides(job.problem(placed.records), centers.space.points)
    return published_table(
        points, placed.rows, makeup, job.unpack(placed.records), job.options, Workers()
    )


def _draft(hand: pa.Table, clusters: Ints, values: pa.Table, job: Job) -> Draft:
    used, clusters = np.unique(clusters, return_inverse=True)
    links = _links(clusters, np.empty((len(used), 0)), job)  # Only they count from here on.
    return Draft.numbered(values.take(used), links, job.unpack(hand))
