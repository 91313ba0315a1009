"""Who is in which cluster, by how much, and what each cluster then weighs."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Flags, Floats, Ints, as_ints
from weaklb_cli.audit.links import Links
from weaklb_cli.audit.rules.report import Report
from weaklb_cli.audit.rules.wording import broken
from weaklb_cli.options import Options

_MOST_CLUSTERS = {"weak": math.inf, "2-weak": 2, "fractional": 2, "bicriteria": 1, "strict": 1}
_ROUNDING = 1e-14


class Headcount(NamedTuple):
    """Each cluster's links by kind. The counts of disjoint links can be merged."""

    whole: Ints
    partial: Ints
    own: Ints  # To records that are in no other cluster.

    @classmethod
    def of(cls, links: Links, is_own: Flags | None = None) -> "Headcount":
        """`is_own` is needed where a record's other links may not be among these."""
        if is_own is None:
            is_own = links.memberships[links.records] == 1
        return cls(links.sizes - links.partial_sizes, links.partial_sizes, links.count(is_own))

    def merge(self, other: "Headcount") -> "Headcount":
        return Headcount(*map(np.add, self, other))

    def weights(self, options: Options) -> Floats:
        return self.whole + self.partial * float(options.epsilon or 0)

    def whole_weights(self, options: Options) -> Ints:
        """Weights rounded down, in integers: as floats, ten amounts of 0.1 fall short of 1."""
        epsilon = options.epsilon or Fraction(0)
        return self.whole + self.partial * epsilon.numerator // epsilon.denominator


def link_form(assignments: pa.Table, row_count: int, cluster_count: int) -> Iterator[str]:
    """The other rules may use rows and clusters that pass this as indices."""
    rows, clusters = (assignments[name].to_numpy() for name in ("row", "cluster_id"))
    if rows.min() < 0 or rows.max() >= row_count:
        yield "The assignments name a row that the input does not have."
    if clusters.min() < 0 or clusters.max() >= cluster_count:
        yield "The assignments name a cluster that is not published."


def assigned_rows(assignments: pa.Table) -> Ints:
    """Each of them once, ascending. The stable sort is quick on rows that are sorted already."""
    rows = np.sort(as_ints(assignments["row"].to_numpy()), kind="stable")
    return rows[np.diff(rows, prepend=-1) > 0]


def coverage_rules(records: int, report: Report, options: Options) -> Iterator[str]:
    due = report["input"]["rows"] - report["input"]["dropped"]
    if records != due:
        yield f"The assignments cover {records:,} records, but {due:,} were to be published."
    if report["input"]["dropped"] and options.missing != "drop":
        yield "Rows were dropped without --missing drop."


def record_rules(links: Links, rows: Ints, options: Options) -> Iterator[str]:
    if (links.records[1:] < links.records[:-1]).any():
        yield "The assignments are not sorted by row."
    if links.shared_records:
        pairs = np.sort(links.records * links.cluster_count + links.clusters)
        labels = rows[pairs[1:] // links.cluster_count]
        yield from broken("A record is twice in one cluster", np.diff(pairs) == 0, "row", labels)
    crowded = links.memberships > _MOST_CLUSTERS[options.mode]
    rule = f"A record is in more clusters than mode {options.mode} allows"
    yield from broken(rule, crowded, "row", rows)
    yield from _amounts(links, rows, options.epsilon)


def _amounts(links: Links, rows: Ints, epsilon: Fraction | None) -> Iterator[str]:
    partial = links.amounts != 1
    amounts, labels = links.amounts[partial], rows[links.records[partial]]
    if epsilon is None:
        yield from broken("An amount is not 1", amounts != 1, "row", labels)
        return
    wrong = ~np.isclose(amounts, float(epsilon), _ROUNDING, 0)
    yield from broken("An amount is neither 1 nor epsilon", wrong, "row", labels)
    whole = np.bincount(links.records[~partial], minlength=len(rows))
    yield from broken("A record is not in exactly one cluster by amount 1", whole != 1, "row", rows)


def cluster_rules(counts: Headcount, representatives: pa.Table, options: Options) -> Iterator[str]:
    ids, published = (representatives[name].to_numpy() for name in ("cluster_id", "cluster_weight"))
    least = options.least_weight(options.min_size or 1)
    light = counts.whole_weights(options) < least
    yield from broken(f"A cluster weighs less than {least:,}", light, "cluster", ids)
    wrong = ~np.isclose(published, counts.weights(options), _ROUNDING, 0)
    yield from broken("A published weight is not the sum of the amounts", wrong, "cluster", ids)
    if options.mode in ("weak", "2-weak"):
        borrowed = (counts.own == 0) & (counts.whole > 0)
        yield from broken("A cluster has no record of its own", borrowed, "cluster", ids)
