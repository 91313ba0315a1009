"""The assignment table as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Flags, Floats, Ints, as_ints, distinct_counts
from weaklb_cli.runner import Peak


@dataclass(frozen=True)
class Links:
    """Link i puts `amounts[i]` of `records[i]` into `clusters[i]`."""

    records: Ints
    clusters: Ints
    amounts: Floats
    cluster_count: int

    @classmethod
    def of(cls, table: pa.Table, cluster_count: int) -> "Links":
        """`table` is sorted by row. Records count from 0 in that order."""
        records = np.cumsum(np.diff(table["row"].to_numpy(), prepend=-1) > 0) - 1
        amounts = table["amount"].to_numpy().astype(float, copy=False)
        return cls(records, as_ints(table["cluster_id"].to_numpy()), amounts, cluster_count)

    @cached_property
    def sizes(self) -> Ints:
        """The records in each cluster, whatever their amounts."""
        return np.bincount(self.clusters, minlength=self.cluster_count)

    @cached_property
    def memberships(self) -> Ints:
        """The clusters that each record is in."""
        return np.bincount(self.records)

    def count(self, chosen: Flags) -> Ints:
        """How many of each cluster's links are `chosen`."""
        return np.bincount(self.clusters[chosen], minlength=self.cluster_count)

    def highest(self, values: Floats | Ints) -> Peak:
        highest = np.full(self.cluster_count, -np.inf)
        np.maximum.at(highest, self.clusters, values.astype(float, copy=False))
        return Peak(highest)

    def distinct(self, labels: Ints | None, chosen: Flags) -> Ints:
        """How many different labels each cluster's `chosen` links have. None: all differ."""
        if labels is None:
            return self.count(chosen)
        codes = np.unique(labels[chosen], return_inverse=True)[1]
        return distinct_counts(self.clusters[chosen], codes, self.cluster_count)
