"""What every task knows of the table, or of one stratum of it."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Flags, Ints
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.features.build import Piece, read_records
from weaklb_cli.features.features import Features
from weaklb_cli.features.outline import Outline
from weaklb_cli.options import Options
from weaklb_cli.posing import problem_of
from weaklb_cli.tables.hashing import hash_numbers


@dataclass(frozen=True)
class Job:
    outline: Outline
    size: int  # Its records.
    task_rows: int  # About how many records a task holds.
    limit: int | None  # Its share of k,
    optimum_limit: int | None  # and the most clusters that the optimum can have here.
    effort: str

    @classmethod
    def of(cls, outline: Outline, task_rows: int) -> "Job":
        limit = outline.options.max_clusters
        return cls(outline, outline.size, task_rows, limit, limit, outline.options.effort)

    @property
    def options(self) -> Options:
        return self.outline.options

    @property
    def min_size(self) -> int:
        return self.options.min_size or 1

    @property
    def least_weight(self) -> int:
        return self.options.least_weight(self.min_size)

    @property
    def cluster_limit(self) -> int:
        return min(self.limit or self.size, self.size)

    @property
    def task_count(self) -> int:
        return -(-self.size // self.task_rows)

    def settings(self, number: int) -> Settings:
        """For the part of the table with this number."""
        seed = self.options.seed + (number << 64)
        return Settings(self.options.solver, self.effort, seed, table_size=self.outline.size)

    def is_sampled(self, rows: Ints, count: int) -> Flags:
        """About `count` of the records are, by their rows and the seed alone."""
        return hash_numbers(rows, self.options.seed) / 2.0**64 <= count / self.size

    def read(self, piece: Piece) -> pa.Table:
        """Records as they are sent."""
        return read_records(self.outline, piece).pack()

    def unpack(self, records: pa.Table) -> Features:
        return Features.unpack(self.outline, records)

    def problem(self, records: pa.Table, limit: int | None = None) -> Problem:
        problem = problem_of(self.unpack(records), self.options)
        return replace(
            problem,
            max_clusters=limit,
            optimum_clusters=self.optimum_limit,
            lightest=self.outline.lightest,
        )


def deal(labels: Ints, hands: int | Ints) -> Ints:
    """A hand for each record. Each is an even sample, and equal labels go to the same one."""
    return (hash_numbers(labels, 1) >> np.uint64(1)).astype(np.int64) % hands
