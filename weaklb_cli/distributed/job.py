"""What every task knows of the whole table, and the records that it works on."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from weaklb_cli.arrays import Flags, Ints, as_ints
from weaklb_cli.clustering.problem import Settings
from weaklb_cli.features.build import filled_values
from weaklb_cli.features.cells import CellReader, Cells
from weaklb_cli.features.choose import read_candidate
from weaklb_cli.features.encoding import Encoding, Values
from weaklb_cli.features.features import Features
from weaklb_cli.features.missing import remaining_rows
from weaklb_cli.features.moments import Moments
from weaklb_cli.features.roles import Roles
from weaklb_cli.options import Options
from weaklb_cli.tables.pieces import Piece
from weaklb_cli.tables.plain import as_text


@dataclass(frozen=True)
class Job:
    options: Options
    roles: Roles  # Its candidates are the chosen columns.
    encoding: Encoding
    moments: dict[str, Moments]
    size: int  # The records that were not dropped.
    task_rows: int  # About how many records a task holds.
    description: dict[str, Any]
    warnings: list[str]

    @property
    def min_size(self) -> int:
        return self.options.min_size or 1

    @property
    def least_weight(self) -> int:
        return self.options.least_weight(self.min_size)

    @property
    def cluster_limit(self) -> int:
        return min(self.options.max_clusters or self.size, self.size)

    @property
    def task_count(self) -> int:
        return -(-self.size // self.task_rows)

    def with_effort(self, effort: str) -> "Job":
        return replace(self, options=replace(self.options, effort=effort))

    def settings(self, number: int) -> Settings:
        """For the part of the table with this number."""
        seed = self.options.seed + (number << 64)
        return Settings(self.options.solver, self.options.effort, seed, table_size=self.size)

    def is_sampled(self, rows: Ints, count: int) -> Flags:
        """About `count` of the table's records are, by their rows and the seed alone."""
        return pd.util.hash_array(rows ^ self.options.seed) / 2.0**64 <= count / self.size

    def deal(self, rows: Ints) -> Ints:
        """One of `task_count` hands for each record. Each is an even sample of the table."""
        return (pd.util.hash_array(rows) % self.task_count).astype(np.int64)

    def read(self, piece: Piece) -> Features:
        chosen = read_columns(
            CellReader(piece.read(self.roles.candidates), self.options), self.roles
        )
        rows = remaining_rows(piece.stop - piece.start, chosen, self.options.missing)
        values = filled_values([cells.take(rows) for cells in chosen], self.encoding)
        return self._features(piece.first_row + rows, values)

    def read_ids(self, piece: Piece, rows: Ints) -> pa.Array | None:
        if not (name := self.roles.id_column):
            return None
        stored = CellReader(piece.read([name]), self.options).stored(name)
        return as_text(stored).take(rows - piece.first_row).combine_chunks()

    def pack(self, features: Features) -> pa.Table:
        """Records to send. Values are named by their places, so that other columns can join."""
        values = {str(place): own for place, own in enumerate(features.values.values())}
        return pa.table({"row": features.rows, **values})

    def unpack(self, table: pa.Table) -> Features:
        names = enumerate(self.encoding.names)
        values = {name: table[str(place)].to_numpy() for place, name in names}
        features = self._features(as_ints(table["row"].to_numpy()), values)
        has_ids = "id" in table.column_names
        return replace(features, ids=table["id"].combine_chunks()) if has_ids else features

    def _features(self, rows: Ints, values: Values) -> Features:
        sizes = np.full(len(rows), self.min_size, np.int64)
        return Features(self.encoding.space(values), rows, self.encoding, values, sizes)


def read_columns(reader: CellReader, roles: Roles) -> list[Cells]:
    return list(filter(None, (read_candidate(reader, roles, name) for name in roles.candidates)))


def concatenated(first: pa.Table, second: pa.Table) -> pa.Table:
    return pa.concat_tables([first, second])
