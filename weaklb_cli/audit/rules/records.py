"""The rules that need the input: what is published must be true of its records."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Flags, Ints
from weaklb_cli.audit.contents import Contents
from weaklb_cli.audit.costs import Variation, published_values, recount_costs
from weaklb_cli.audit.equal_records import equal_records
from weaklb_cli.audit.links import Links
from weaklb_cli.audit.rules.assignments import Headcount
from weaklb_cli.audit.rules.report import Report, stated
from weaklb_cli.audit.rules.wording import broken
from weaklb_cli.errors import DataError
from weaklb_cli.features.encoding import CENTER_ROW, Values
from weaklb_cli.features.features import Features
from weaklb_cli.options import Options
from weaklb_cli.tables.plain import as_text

NO_RECORD = "A representative is no record of the input"
_DESCRIBED = ("sha256", "rows", "dropped", "columns", "strata", "kept")


def input_form(features: Features, report: Report) -> Iterator[str]:
    """The other rules may take an input that passes this for the release's own."""
    for key in _DESCRIBED:
        if report["input"][key] != features.description[key]:
            yield f"The report's input.{key} is not that of the input."


def row_rules(features: Features, rows: Ints) -> Iterator[str]:
    """`rows` are those assigned. The rules below may take links that pass this as they are."""
    if not np.array_equal(rows, features.rows):
        yield "The assigned rows are not exactly those of the input that were to be published."


def id_rules(features: Features, links: Links, assignments: pa.Table) -> Iterator[str]:
    if features.ids is not None:
        wrong = differs(assignments["id"], features.ids.take(links.records))
        yield from broken("An id is not its row's", wrong, "row", features.rows[links.records])


def input_rules(
    features: Features, links: Links, contents: Contents, report: Report, options: Options
) -> Iterator[str]:
    yield from id_rules(features, links, contents.assignments)
    yield from _strata(features, links, contents.representatives)
    if options.min_diversity and features.sensitive is not None:
        rule = f"A cluster has fewer than {options.min_diversity} different sensitive values"
        yield from broken(
            rule, links.distinct(features.sensitive) < options.min_diversity, "cluster"
        )
    try:
        published = published_values(features, contents.representatives)
    except DataError as error:
        yield str(error)
        return
    if options.centers == "records" or options.min_size_column:
        yield from _centers(features, links, published, options)
    if options.metric != "precomputed" or _are_rows(published[CENTER_ROW], len(features.rows)):
        with np.errstate(over="ignore", invalid="ignore"):
            costs = recount_costs(features, links, published)
        yield from stated(report, "cost", costs.cost)
        yield from stated(
            report, "information_loss", costs.information_loss(Variation.of(features))
        )


def differs(left: pa.Array | pa.ChunkedArray, right: pa.Array | pa.ChunkedArray) -> Flags:
    """Cell by cell, whatever types a file gave them. A blank equals only a blank."""
    left, right = pa.chunked_array(left), pa.chunked_array(right)
    if left.equals(right):
        return np.zeros(len(left), bool)
    left, right = as_text(left), as_text(right)
    one_is_blank = pc.xor(left.is_null(), right.is_null())
    return pc.coalesce(pc.not_equal(left, right), one_is_blank).to_numpy()


def _are_rows(values: np.ndarray, size: int) -> bool:
    return bool(values.min() >= 0 and values.max() < size)


def _strata(features: Features, links: Links, representatives: pa.Table) -> Iterator[str]:
    if features.strata is None or features.strata_values is None:
        return
    codes = links.of_any_member(features.strata)
    mixed = links.count(features.strata[links.records] != codes[links.clusters]) > 0
    yield from broken("A cluster mixes strata", mixed, "cluster")
    for name in features.strata_values.column_names:
        wrong = differs(representatives[name], features.strata_values[name].take(codes)) & ~mixed
        yield from broken(f"The published {name!r} is not that of the members", wrong, "cluster")


def _centers(
    features: Features, links: Links, published: Values, options: Options
) -> Iterator[str]:
    records, clusters = equal_records(features, links, published, options.decimals)
    is_record = np.bincount(clusters, minlength=links.cluster_count) > 0
    yield from broken(NO_RECORD, ~is_record, "cluster")
    if options.min_size_column:
        # Of equal records, any may be the center.
        beta = options.beta or 1
        bounds = np.minimum(features.min_sizes[records], 2 * len(features.rows) + 1)
        weights = Headcount.of(links).whole_weights(options)[clusters]
        enough = clusters[weights * beta.denominator >= bounds * beta.numerator]
        light = is_record & (np.bincount(enough, minlength=links.cluster_count) == 0)
        yield from broken("A cluster weighs less than its center's bound", light, "cluster")
