"""Every record goes to its cell, and each cell is solved like a table of its own."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from dask.delayed import Delayed

from weaklb_cli.arrays import Ints
from weaklb_cli.audit.contents import Contents
from weaklb_cli.clustering.solution import Bound, Guarantee, Solution, Stage
from weaklb_cli.clustering.solve import solve
from weaklb_cli.clustering.strata import add_bounds, add_stages
from weaklb_cli.distributed import cuts
from weaklb_cli.distributed.job import Job, concatenated
from weaklb_cli.distributed.shuffle import Addressed, shuffle
from weaklb_cli.distributed.tasks import Cluster, fold, task
from weaklb_cli.pipeline import problem_of
from weaklb_cli.release.tables import build_contents
from weaklb_cli.tables.pieces import Piece

LEAST_CLUSTERS_PER_CELL = 16
_SAMPLE_PER_CELL = 64


@dataclass(frozen=True)
class Course:
    """An outcome without its solution."""

    stages: list[Stage]
    bound: Bound
    guarantee: Guarantee | None = None  # The best solution may cross cells, which voids any factor.

    @classmethod
    def of_cells(cls, cells: list["Course"]) -> "Course":
        if len(cells) == 1:
            return cells[0]
        stages = add_stages([cell.stages for cell in cells])
        bound = add_bounds([cell.bound for cell in cells], is_loose=True)
        return cls(
            [replace(stage, factor=None) for stage in stages],
            replace(bound, method=f"{bound.method}, within cell borders"),
        )

    def followed_by(self, stages: list[Stage]) -> "Course":
        return replace(self, stages=self.stages + stages)


class Solved(NamedTuple):
    records: pa.Table
    solution: Solution
    course: Course


class Cells(NamedTuple):
    region: Delayed
    sample: Delayed
    records: list[Delayed]  # Not yet sent.


def sample_size(job: Job) -> int:
    return min(job.size, max(job.task_rows, _SAMPLE_PER_CELL * job.size // job.task_rows))


def cell_rows(job: Job) -> int:
    return max(job.task_rows, LEAST_CLUSTERS_PER_CELL * job.min_size)


def cut_into_cells(cluster: Cluster, job: Job, pieces: list[Piece]) -> Cells:
    step = "Cutting into cells"
    samples = [task(_sample, piece=piece, job=job) for piece in pieces]
    sample = cluster.keep_one(step, fold(samples, concatenated))
    region = cluster.keep_one(step, task(_cut, sample, job=job, rows=cell_rows(job)))
    counts = cluster.fetch_one(step, task(_count_sample, region, sample, job=job))
    if counts.min() < job.min_size:  # The sample cannot show that every cell is large enough.
        counting = [task(_count_piece, region, piece=piece, job=job) for piece in pieces]
        merging = task(cuts.without_short_cells, region, fold(counting, np.add), least=job.min_size)
        region = cluster.keep_one(step, merging)
    senders = [task(_send_to_cells, region, piece=piece, job=job) for piece in pieces]
    count = cluster.fetch_one(step, task(cuts.count_cells, region))
    return Cells(region, sample, shuffle(senders, count))


def solve_cell(
    records: pa.Table, region: cuts.Region, job: Job, number: int, limit: int | None
) -> Solved:
    """With at most `limit` clusters. Its bound is the cell's share of one for the whole table."""
    problem = replace(problem_of(job.unpack(records), job.options), max_clusters=limit)
    if region is not None:
        problem = replace(problem, borders=cuts.border_costs(region, number, problem.space))
    outcome = solve(problem, job.settings(number))
    course = Course(outcome.stages, outcome.bound, outcome.guarantee)
    return Solved(records, outcome.solution, course)


def records_of(solved: Solved) -> pa.Table:
    return solved.records


def course_of(solved: Solved) -> Course:
    return solved.course


def draft_of(solved: Solved, job: Job) -> Contents:
    """The release of this cell alone."""
    return build_contents(solved.solution, job.unpack(solved.records), job.options)


def _sample(piece: Piece, job: Job) -> pa.Table:
    features = job.read(piece)
    return job.pack(features).filter(job.is_sampled(features.rows, sample_size(job)))


def _cut(sample: pa.Table, job: Job, rows: int) -> cuts.Region:
    features = job.unpack(sample)
    return cuts.cut_space(features.space, features.rows, len(sample) * rows / job.size)


def _count_sample(region: cuts.Region, sample: pa.Table, job: Job) -> Ints:
    features = job.unpack(sample)
    cells = cuts.find_cells(region, features.space.points, features.rows)
    return np.bincount(cells, minlength=cuts.count_cells(region))


def _count_piece(region: cuts.Region, piece: Piece, job: Job) -> Ints:
    return np.bincount(_send_to_cells(region, piece, job)[1], minlength=cuts.count_cells(region))


def _send_to_cells(region: cuts.Region, piece: Piece, job: Job) -> Addressed:
    features = job.read(piece)
    return job.pack(features), cuts.find_cells(region, features.space.points, features.rows)
