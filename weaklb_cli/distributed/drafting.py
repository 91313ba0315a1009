"""From records to a draft release for each part of them, and a bound for all.

Many clusters are a local matter, and are found cell by cell. Few are placed for the whole table.
"""

from collections.abc import Sequence
from dataclasses import replace

import pyarrow as pa
from dask.delayed import Delayed

from weaklb_cli.distributed.cell_limits import share_limit
from weaklb_cli.distributed.cells import (
    Cells,
    Course,
    bound_cell,
    course_of,
    cut_into_cells,
    draft_of,
    meeting_rules,
    records_of,
    sample_size,
    solve_cell,
)
from weaklb_cli.distributed.hand_bound import bound_by_hands
from weaklb_cli.distributed.hands import nest
from weaklb_cli.distributed.job import Job
from weaklb_cli.distributed.placing import ROOMY
from weaklb_cli.distributed.seams import solve_seams
from weaklb_cli.distributed.tasks import Cluster, task
from weaklb_cli.distributed.trading import MOST_TRADING_CENTERS

_STEP = "Solving cells"
_RECORDS_PER_CENTER = 16  # With fewer, a sample says little about the best centers.
_AMPLE_CLUSTERS = 256  # A cell with so many loses little at its borders.

Drafted = tuple[list[Delayed], Course]  # The drafts have no record in common.


def cluster_records(cluster: Cluster, job: Job, records: list[Delayed]) -> Drafted:
    cells = boxes = cut_into_cells(cluster, job, records)
    if cluster.fetch_one(_STEP, task(_has_binding_rules, cells.sample, job=job)):
        cells = meeting_rules(cluster, job, boxes)
    if (count := len(cells.records)) == 1:
        return _draft_cells(cluster, job, cells._replace(region=None), [job.limit])
    if job.limit or _has_few_clusters(job, count):
        drafts, course = _draft_from_sketch(cluster, job, cells)
    else:
        drafts, course = _draft_cells(cluster, job, cells, [None] * count)
    if cells.region is None:  # Only boxes have borders, so only their bounds add up.
        shares = [
            task(bound_cell, own, boxes.region, job=job, number=at)
            for at, own in enumerate(boxes.records)
        ]
        course = replace(course, bound=Course.of_cells(cluster.fetch(_STEP, shares)).bound)
    blocks = bound_by_hands(cluster, job, records)
    if blocks and blocks.value > course.bound.value:
        course = replace(course, bound=blocks)
    return drafts, course


def _has_binding_rules(sample: pa.Table, job: Job) -> bool:
    return bool(job.problem(sample).binding_rules)


def _has_few_clusters(job: Job, cells: int) -> bool:
    """Always true if k is below the number of cells."""
    fitting = job.size // job.least_weight
    few = min(_AMPLE_CLUSTERS * cells, sample_size(job) // _RECORDS_PER_CENTER)
    if ROOMY * job.cluster_limit > fitting:  # Clusters will compete for records.
        few = min(few, MOST_TRADING_CENTERS)
    return min(job.cluster_limit, fitting) <= max(cells, few)


def _draft_cells(cluster: Cluster, job: Job, cells: Cells, limits: Sequence[int | None]) -> Drafted:
    solved = _solve(job, cells, limits)
    if cells.region is None or job.effort == "none":
        drafts, courses = _keep_with_courses(cluster, _drafts(job, solved), solved)
        return drafts, Course.of_cells(courses)
    solved, courses = _keep_with_courses(cluster, solved, solved)
    course = Course.of_cells(courses)
    parts, stages = solve_seams(cluster, job, cells.region, solved, course.stages[-1])
    return cluster.keep(_STEP, _drafts(job, parts))[0], course.followed_by(stages)


def _draft_from_sketch(cluster: Cluster, job: Job, cells: Cells) -> Drafted:
    """The sketch is a solution of each cell with no limit on k, and no refinement."""
    count = len(cells.records)
    solved = _solve(replace(job, effort="none"), cells, [None] * count)
    solved, courses = _keep_with_courses(cluster, solved, solved)
    if _has_few_clusters(job, count):
        course = Course.of_cells(courses)
        drafts, stages = nest(cluster, job, solved, cells.sample)
        sketch = course.stages[-1]
        if sketch.clusters > job.cluster_limit or stages[-1].cost < sketch.cost:
            return drafts, course.followed_by(stages)
    limits = share_limit(cluster, job, solved) if job.limit else [None] * count
    cells = cells._replace(records=[task(records_of, cell) for cell in solved])
    return _draft_cells(cluster, job, cells, limits)


def _solve(job: Job, cells: Cells, limits: Sequence[int | None]) -> list[Delayed]:
    return [
        task(solve_cell, records, cells.region, job=job, number=number, limit=limits[number])
        for number, records in enumerate(cells.records)
    ]


def _drafts(job: Job, solved: list[Delayed]) -> list[Delayed]:
    return [task(draft_of, part, job=job) for part in solved]


def _keep_with_courses(
    cluster: Cluster, wanted: list[Delayed], solved: list[Delayed]
) -> tuple[list[Delayed], list[Course]]:
    """Both at once, or the workers would forget the cells and solve them again."""
    wanted, courses = cluster.keep(_STEP, wanted, [task(course_of, cell) for cell in solved])
    return wanted, cluster.fetch(_STEP, courses)
