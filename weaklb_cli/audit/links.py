"""The assignment table as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Floats, Ints, as_ints
from weaklb_cli.audit.contents import Contents


@dataclass(frozen=True)
class Links:
    """Link i puts `amounts[i]` of `records[i]` into `clusters[i]`."""

    records: Ints
    clusters: Ints
    amounts: Floats
    cluster_count: int

    @classmethod
    def read(cls, contents: Contents, rows: Ints | None = None) -> "Links":
        """Records are positions in `rows`, the ascending input rows; without it, input rows."""
        return cls.of(contents.assignments, contents.representatives.num_rows, rows)

    @classmethod
    def of(cls, table: pa.Table, cluster_count: int, rows: Ints | None = None) -> "Links":
        records = as_ints(table["row"].to_numpy())
        if rows is not None and rows[-1] != len(rows) - 1:
            records = np.searchsorted(rows, records)
        amounts = table["amount"].to_numpy().astype(float, copy=False)
        clusters = as_ints(table["cluster_id"].to_numpy())
        return cls(records, clusters, amounts, cluster_count)

    @cached_property
    def sizes(self) -> Ints:
        """The records in each cluster, whatever their amounts."""
        return np.bincount(self.clusters, minlength=self.cluster_count)

    @cached_property
    def partial_sizes(self) -> Ints:
        return np.bincount(self.clusters[self.amounts != 1], minlength=self.cluster_count)

    @cached_property
    def memberships(self) -> Ints:
        """The clusters that each record is in."""
        return np.bincount(self.records)

    @property
    def shared_records(self) -> int:
        return int((self.memberships > 1).sum())

    def count(self, chosen: np.ndarray) -> Ints:
        """How many of each cluster's links are `chosen`."""
        return np.bincount(self.clusters[chosen], minlength=self.cluster_count)

    def of_any_member(self, codes: Ints) -> Ints:
        """For each cluster, the code of one of its records."""
        found = np.zeros(self.cluster_count, np.int64)
        found[self.clusters] = codes[self.records]
        return found

    def distinct(self, codes: Ints) -> Ints:
        """How many different codes each cluster's records have."""
        levels = int(codes.max()) + 1
        pairs = np.sort(self.clusters * levels + codes[self.records])
        firsts = pairs[np.diff(pairs, prepend=-1) > 0]
        return np.bincount(firsts // levels, minlength=self.cluster_count)
