"""From the input's pieces to a draft release for each part of the table, and a bound for all."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
from dask.delayed import Delayed

from weaklb_cli.clustering.bounds.blocks import block_bound
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.shares import share_within
from weaklb_cli.clustering.solution import Bound
from weaklb_cli.distributed.cells import (
    Cells,
    Course,
    Solved,
    course_of,
    cut_into_cells,
    draft_of,
    sample_size,
    solve_cell,
)
from weaklb_cli.distributed.job import Job
from weaklb_cli.distributed.nesting import nest
from weaklb_cli.distributed.shuffle import Addressed, shuffle
from weaklb_cli.distributed.tasks import Cluster, task
from weaklb_cli.geometry.tree import spatial_order
from weaklb_cli.tables.pieces import Piece
from weaklb_cli.workers import Workers

_STEP = "Solving cells"
_RECORDS_PER_CENTER = 16  # With fewer, a sample says little about the best centers.
_AMPLE_CLUSTERS = 256  # A cell with so many loses little at its borders.
_LARGE_CLUSTER = 24  # Beyond this size, neighbours give a weak bound.
_ROUNDING = 1e-9


def cluster_table(cluster: Cluster, job: Job, pieces: list[Piece]) -> tuple[list[Delayed], Course]:
    cells = cut_into_cells(cluster, job, pieces)
    limit, count = job.options.max_clusters, len(cells.records)
    if limit is None or count == 1:
        drafts, course = _draft(cluster, job, _solve(job, cells, [limit] * count))
    else:
        drafts, course = _draft_within_limit(cluster, job, cells, limit)
    if count > 1:
        bounds = [course.bound, *_bound_by_blocks(cluster, job, pieces)]
        course = replace(course, bound=max(bounds, key=lambda bound: bound.value))
    return drafts, course


def _solve(job: Job, cells: Cells, limits: list[int | None]) -> list[Delayed]:
    return [
        task(solve_cell, records, cells.region, job=job, number=number, limit=limits[number])
        for number, records in enumerate(cells.records)
    ]


def _draft(cluster: Cluster, job: Job, solved: list[Delayed]) -> tuple[list[Delayed], Course]:
    drafts = [task(draft_of, cell, job=job) for cell in solved]
    drafts, courses = cluster.keep(_STEP, drafts, [task(course_of, cell) for cell in solved])
    return drafts, Course.of_cells(cluster.fetch(_STEP, courses))


def _draft_within_limit(
    cluster: Cluster, job: Job, cells: Cells, limit: int
) -> tuple[list[Delayed], Course]:
    count = len(cells.records)
    [solved] = cluster.keep(_STEP, _solve(job, cells, [None] * count))
    courses = cluster.fetch(_STEP, [task(course_of, cell) for cell in solved])
    clusters = np.array([course.stages[-1].clusters for course in courses])
    if clusters.sum() <= limit:
        return _draft(cluster, job, solved)
    most_nested = min(_AMPLE_CLUSTERS * count, sample_size(job) // _RECORDS_PER_CENTER)
    if limit <= max(count, most_nested):
        drafts, stages = nest(cluster, job, solved, cells.sample)
        course = Course.of_cells(courses)
        return drafts, replace(course, stages=course.stages + stages)
    # So many clusters are a local matter, and each cell is solved again with its share of them.
    # If its cost falls as k^(-2/d), the best share is this mix of its cost and its clusters now.
    power = 2 / (len(job.encoding.columns) + 2)
    costs = np.array([course.stages[-1].cost for course in courses])
    shares = share_within(limit, costs ** (1 - power) * clusters**power, clusters).tolist()
    cells = cells._replace(records=[task(_records_of, cell) for cell in solved])
    return _draft(cluster, job, _solve(job, cells, shares))


def _records_of(solved: Solved) -> pa.Table:
    return solved.records


def _bound_by_blocks(cluster: Cluster, job: Job, pieces: list[Piece]) -> list[Bound]:
    """For few large clusters: they serve any part of the table, so the parts' optima add up."""
    options = job.options
    amount = {"weak": job.min_size, "2-weak": 2}.get(options.mode, 1 + (options.epsilon or 0))
    limit = min(options.max_clusters or job.size, int(job.size * amount // job.min_size))
    if limit * _LARGE_CLUSTER > job.size or limit >= job.task_rows:
        return []
    count = -(-job.size // job.task_rows)
    hands = shuffle([task(_deal, piece=piece, job=job, count=count) for piece in pieces], count)
    shares = [task(_block_bound, hand, job=job, limit=limit) for hand in hands]
    return [
        Bound(sum(cluster.fetch("Proving the bound", shares)) * (1 - _ROUNDING), "blocks", True)
    ]


def _deal(piece: Piece, job: Job, count: int) -> Addressed:
    features = job.read(piece)
    return job.pack(features), job.deal(features.rows, count)


def _block_bound(records: pa.Table, job: Job, limit: int) -> float:
    if len(records) <= limit:
        return 0.0
    space = job.unpack(records).space
    space = space.take(spatial_order(space, Workers()).astype(np.int64))
    return block_bound(Problem(space, np.ones(space.size, np.int64), limit, "strict"), Workers())
