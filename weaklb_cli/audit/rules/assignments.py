"""Who is in which cluster, by how much, and what each cluster then weighs."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from weaklb_cli.arrays import Ints, as_ints
from weaklb_cli.audit.contents import Contents
from weaklb_cli.audit.links import Links
from weaklb_cli.audit.rules.report import Report, stated
from weaklb_cli.audit.rules.wording import broken
from weaklb_cli.options import Options

_MOST_CLUSTERS = {"weak": math.inf, "2-weak": 2, "fractional": 2, "bicriteria": 1, "strict": 1}
_ROUNDING = 1e-14


def link_form(contents: Contents, report: Report) -> Iterator[str]:
    """The other rules may use rows and clusters that pass this as indices."""
    rows, clusters = (contents.assignments[name].to_numpy() for name in ("row", "cluster_id"))
    if rows.min() < 0 or rows.max() >= report["input"]["rows"]:
        yield "The assignments name a row that the input does not have."
    if clusters.min() < 0 or clusters.max() >= contents.representatives.num_rows:
        yield "The assignments name a cluster that is not published."


def assigned_rows(contents: Contents) -> Ints:
    """Each of them once, ascending. The stable sort is quick on rows that are sorted already."""
    rows = np.sort(as_ints(contents.assignments["row"].to_numpy()), kind="stable")
    return rows[np.diff(rows, prepend=-1) > 0]


def record_rules(links: Links, rows: Ints, report: Report, options: Options) -> Iterator[str]:
    due = report["input"]["rows"] - report["input"]["dropped"]
    if len(rows) != due:
        yield f"The assignments cover {len(rows):,} records, but {due:,} were to be published."
    if report["input"]["dropped"] and options.missing != "drop":
        yield "Rows were dropped without --missing drop."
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
    yield from stated(report, "shared_records", links.shared_records)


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


def cluster_rules(
    links: Links, contents: Contents, report: Report, options: Options
) -> Iterator[str]:
    least = math.ceil((options.beta or 1) * (options.min_size or 1))
    light = whole_weights(links, options) < least
    yield from broken(f"A cluster weighs less than {least:,}", light, "cluster")
    partial = links.partial_sizes
    weights = links.sizes - partial + partial * float(options.epsilon or 0)
    published = contents.representatives["cluster_weight"].to_numpy()
    wrong = ~np.isclose(published, weights, _ROUNDING, 0)
    yield from broken("A published weight is not the sum of the amounts", wrong, "cluster")
    if options.mode in ("weak", "2-weak") and links.shared_records:
        own = links.count(links.memberships[links.records] == 1)
        yield from broken("A cluster has no record of its own", own == 0, "cluster")
    yield from stated(report, "clusters", links.cluster_count)
    yield from stated(report, "min_weight", weights.min())


def whole_weights(links: Links, options: Options) -> Ints:
    """Weights rounded down, in integers: as floats, ten amounts of 0.1 fall short of 1."""
    epsilon, partial = options.epsilon or Fraction(0), links.partial_sizes
    return links.sizes - partial + partial * epsilon.numerator // epsilon.denominator
