"""A clustering in which a record may be linked to several centers, and how it came about."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from weaklb_cli.arrays import Flags, Floats, Ints, as_ints
from weaklb_cli.geometry.centers import Members
from weaklb_cli.geometry.space import Space, link_costs

NO_CODE = -1


@dataclass(frozen=True)
class Solution:
    """Link i joins `records[i]` to `clusters[i]`. Links are in no order, and none stands twice."""

    centers: Floats  # A point per cluster.
    center_rows: Ints  # The record at each center, or -1 where the center is free.
    records: Ints
    clusters: Ints
    partial: Flags  # Whether a link's amount is epsilon instead of 1.
    epsilon: Fraction | None = None

    @classmethod
    def at_records(
        cls, space: Space, center_rows: Ints, records: Ints, clusters: Ints
    ) -> "Solution":
        """Whole links to centers that are records."""
        rows, whole = as_ints(center_rows), np.zeros(len(records), bool)
        return cls(space.points[rows], rows, as_ints(records), as_ints(clusters), whole)

    @classmethod
    def join(cls, parts: list["Solution"]) -> "Solution":
        """The clusters of all parts side by side."""
        offsets = np.cumsum([0] + [part.cluster_count for part in parts])
        return cls(
            np.concatenate([part.centers for part in parts]),
            np.concatenate([part.center_rows for part in parts]),
            np.concatenate([part.records for part in parts]),
            np.concatenate([part.clusters + at for part, at in zip(parts, offsets, strict=False)]),
            np.concatenate([part.partial for part in parts]),
            next((part.epsilon for part in parts if part.epsilon), None),
        )

    @property
    def cluster_count(self) -> int:
        return len(self.centers)

    @property
    def amounts(self) -> Floats:
        return np.where(self.partial, float(self.epsilon or 0), 1.0)

    def weights(self) -> Floats:
        """Each cluster's sum of amounts, rounded once: ten links of 0.1 weigh exactly 1."""
        epsilon = self.epsilon or Fraction(0)
        links = np.bincount(self.clusters, minlength=self.cluster_count)
        partial = np.bincount(self.clusters[self.partial], minlength=self.cluster_count)
        return links - partial + partial * epsilon.numerator / epsilon.denominator

    def members(self, masses: Floats | None = None) -> Members:
        """With `masses`, each amount is multiplied by its record's."""
        amounts = self.amounts if masses is None else self.amounts * masses[self.records]
        return Members.of_links(self.records, self.clusters, amounts, self.cluster_count)

    def common_codes(self, codes: Ints) -> Ints:
        """From a row of codes per record, one per cluster. NO_CODE where its members differ."""
        members = self.members()
        own, starts = codes[members.records], members.starts[:-1]
        least = np.minimum.reduceat(own, starts)
        return np.where(least == np.maximum.reduceat(own, starts), least, NO_CODE)

    def shared_records(self) -> int:
        return int((np.bincount(self.records) > 1).sum())

    def link_costs(self, space: Space) -> Floats:
        return self.amounts * link_costs(space, self.records, self.centers, self.clusters)

    def cost(self, space: Space) -> float:
        return float(self.link_costs(space).sum())

    def keep_links(self, kept: Flags) -> "Solution":
        links = (self.records[kept], self.clusters[kept], self.partial[kept])
        return Solution(self.centers, self.center_rows, *links, self.epsilon)

    def renumbered(self, new_rows: Callable[[Ints], Ints]) -> "Solution":
        """The same solution after the records were reordered, or placed in a larger table."""
        center_rows = np.where(self.center_rows < 0, -1, new_rows(np.maximum(self.center_rows, 0)))
        return replace(self, center_rows=center_rows, records=new_rows(self.records))

    def merged(self, targets: Ints) -> "Solution":
        """Move each cluster's links to its target. Of two links that meet, the larger stays."""
        clusters = targets[self.clusters]
        pairs = self.records * self.cluster_count + clusters
        order = np.argsort(2 * pairs + self.partial, kind="stable")
        is_kept = np.empty(len(order), bool)
        is_kept[order] = np.diff(pairs[order], prepend=-1) != 0
        return replace(self, clusters=clusters).keep_links(is_kept).without_empty_clusters()

    def without_empty_clusters(self) -> "Solution":
        used = np.bincount(self.clusters, minlength=self.cluster_count) > 0
        return replace(
            self,
            centers=self.centers[used],
            center_rows=self.center_rows[used],
            clusters=(np.cumsum(used) - 1)[self.clusters],
        )


@dataclass(frozen=True)
class Stage:
    name: str
    cost: float
    clusters: int
    seconds: float
    factor: float | None = None  # What theory allows this stage, where it says anything.


@dataclass(frozen=True)
class Guarantee:
    """The paper's steps cost at most `factor` times the optimum; so does anything cheaper."""

    factor: float
    in_expectation: bool
    cost: float  # What those steps cost in this run.


@dataclass(frozen=True)
class Bound:
    """Proven to be at most the optimum."""

    value: float
    method: str
    is_loose: bool  # The method is known to stay well below the optimum here.


@dataclass(frozen=True)
class Outcome:
    solution: Solution
    stages: list[Stage]
    bound: Bound
    guarantee: Guarantee | None
