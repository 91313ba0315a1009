"""Every record goes to its cell, and each cell is solved like a table of its own."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from dask.delayed import Delayed

from weaklb_cli.arrays import Ints
from weaklb_cli.clustering.solution import Bound, Guarantee, Solution, Stage
from weaklb_cli.clustering.solve import solve
from weaklb_cli.clustering.strata import add_bounds, add_stages
from weaklb_cli.distributed import cuts
from weaklb_cli.distributed.job import Job, deal
from weaklb_cli.distributed.shuffle import shuffle
from weaklb_cli.distributed.tasks import Cluster, fold, task
from weaklb_cli.errors import DataError
from weaklb_cli.release.draft import Draft
from weaklb_cli.runner import Addressed, merged
from weaklb_cli.workers import Workers

LEAST_CLUSTERS_PER_CELL = 16
_SAMPLE_PER_CELL = 64
_MOST_JOINED = 4  # Cells that one task may have to hold.
_STEP = "Cutting into cells"


@dataclass(frozen=True)
class Course:
    """An outcome without its solution."""

    stages: list[Stage]
    bound: Bound
    guarantee: Guarantee | None = None  # The best solution may cross cells, which voids any factor.

    @classmethod
    def of_parts(cls, parts: list["Course"], *, is_loose: bool) -> "Course":
        stages = [replace(own, factor=None) for own in add_stages([part.stages for part in parts])]
        return cls(stages, add_bounds([part.bound for part in parts], is_loose=is_loose))

    @classmethod
    def of_cells(cls, cells: list["Course"]) -> "Course":
        if len(cells) == 1:
            return cells[0]
        course = cls.of_parts(cells, is_loose=True)
        return replace(
            course,
            bound=replace(course.bound, method=f"{course.bound.method}, within cell borders"),
        )

    def followed_by(self, stages: list[Stage]) -> "Course":
        return replace(self, stages=self.stages + stages)


class Solved(NamedTuple):
    records: pa.Table
    solution: Solution
    course: Course


class Cells(NamedTuple):
    region: Delayed | None  # None if they are no boxes.
    sample: Delayed
    records: list[Delayed]  # Not yet sent.


def sample_size(job: Job) -> int:
    return min(job.size, max(job.task_rows, _SAMPLE_PER_CELL * job.size // job.task_rows))


def cell_rows(job: Job) -> int:
    return max(job.task_rows, LEAST_CLUSTERS_PER_CELL * job.min_size)


def cut_into_cells(cluster: Cluster, job: Job, records: list[Delayed]) -> Cells:
    samples = [task(_sample, own, job=job) for own in records]
    sample = cluster.keep_one(_STEP, fold(samples, merged))
    region = cluster.keep_one(_STEP, task(_cut, sample, job=job, rows=cell_rows(job)))
    counts = cluster.fetch_one(_STEP, task(_count, region, sample, job=job))
    if counts.min() < job.min_size:  # The sample cannot show that every cell is large enough.
        counting = [task(_count, region, own, job=job) for own in records]
        merging = task(cuts.without_short_cells, region, fold(counting, np.add), least=job.min_size)
        region = cluster.keep_one(_STEP, merging)
    senders = [task(_send_to_cells, region, own, job=job) for own in records]
    return Cells(
        region, sample, shuffle(senders, cluster.fetch_one(_STEP, task(cuts.count_cells, region)))
    )


def meeting_rules(cluster: Cluster, job: Job, cells: Cells) -> Cells:
    """The cells if each can meet the rules. Else they are joined, or at last dealt anew."""
    [records] = cluster.keep(_STEP, cells.records)
    region, width = cells.region, 1
    while len(records) > 1:
        refusals = cluster.fetch(_STEP, [task(_refusal, own, job=job) for own in records])
        if not any(refusals):
            break
        if width > _MOST_JOINED:
            fault, cure = next(filter(None, refusals))
            raise DataError(f"A part of the table has {fault}. {cure}, or run without --scheduler.")
        if width == _MOST_JOINED:
            count = -(-job.size // (width * cell_rows(job)))
            records = shuffle(
                [task(deal_records, own, job=job, count=count) for own in records], count
            )
        else:
            records = [fold(group, merged) for group in _joined(records, refusals)]
        [records], region, width = cluster.keep(_STEP, records), None, 2 * width
    return Cells(region, cells.sample, records)


def solve_cell(
    records: pa.Table, region: cuts.Region, job: Job, number: int, limit: int | None
) -> Solved:
    """With at most `limit` clusters. Its bound is the cell's share of one for the whole table."""
    problem = job.problem(records, limit)
    if region is not None:
        problem = replace(problem, borders=cuts.border_costs(region, number, problem.space))
    outcome = solve(problem, job.settings(number))
    course = Course(outcome.stages, outcome.bound, outcome.guarantee)
    return Solved(records, outcome.solution, course)


def bound_cell(records: pa.Table, region: cuts.Region, job: Job, number: int) -> Course:
    """The same share, for a cell that may be unable to meet the rules."""
    problem = replace(job.problem(records), rules=(), people=None, blanks=None)
    problem = replace(problem, borders=cuts.border_costs(region, number, problem.space))
    outcome = solve(problem, replace(job.settings(number), effort="none"))
    return Course(outcome.stages, outcome.bound)


def deal_records(records: pa.Table, job: Job, count: int) -> Addressed:
    return records, deal(job.unpack(records).rows, count)


def records_of(solved: Solved) -> pa.Table:
    return solved.records


def course_of(solved: Solved) -> Course:
    return solved.course


def draft_of(solved: Solved, job: Job) -> Draft:
    """The release of this cell alone."""
    features = job.unpack(solved.records)
    return Draft.of(solved.solution, features, features.space(), job.options, Workers())


def _sample(records: pa.Table, job: Job) -> pa.Table:
    return records.filter(job.is_sampled(job.unpack(records).rows, sample_size(job)))


def _cut(sample: pa.Table, job: Job, rows: int) -> cuts.Region:
    features = job.unpack(sample.sort_by("rows:"))
    return cuts.cut_space(features.space(), features.rows, len(sample) * rows / job.size)


def _count(region: cuts.Region, records: pa.Table, job: Job) -> Ints:
    return np.bincount(_send_to_cells(region, records, job)[1], minlength=cuts.count_cells(region))


def _send_to_cells(region: cuts.Region, records: pa.Table, job: Job) -> Addressed:
    features = job.unpack(records)
    return records, cuts.find_cells(region, features.space().points, features.rows)


def _refusal(records: pa.Table, job: Job) -> tuple[str, str] | None:
    return job.problem(records).refusal()


def _joined(records: list[Delayed], refusals: list[Any]) -> Iterator[list[Delayed]]:
    """Consecutive cells lie side by side. A pair with a refusal becomes one."""
    for start in range(0, len(records) - 1, 2):
        pair = slice(start, start + 2 + (start + 3 == len(records)))
        yield from [records[pair]] if any(refusals[pair]) else ([own] for own in records[pair])
