"""From a clustering to the tables of a release, in an order that tells nothing of the input's."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Flags, Floats, Ints
from weaklb_cli.audit.contents import Contents
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.features.features import Features
from weaklb_cli.options import Options
from weaklb_cli.workers import Workers


def build_contents(
    solution: Solution, features: Features, options: Options, workers: Workers | None = None
) -> Contents:
    """Clusters are numbered in the order of their published values, and equal ones merged."""
    values = published_table(solution, features, options, workers)
    return contents_with(values, solution, features, options)


def contents_with(
    values: pa.Table, solution: Solution, features: Features, options: Options
) -> Contents:
    """The same, given the values to publish for each cluster."""
    cluster_ids, firsts = number_rows(values)
    merged, values = _merged(solution, cluster_ids, firsts), values.take(firsts)
    return Contents(
        representatives_table(_as_published(merged.weights(), merged), values),
        _assignments(merged, features),
        _microdata(merged, values, features.kept) if options.microdata else None,
    )


def number_rows(table: pa.Table) -> tuple[Ints, Ints]:
    """Each row's rank among the different ones, and the first row of each rank."""
    order = _sorted_order(table.columns)
    is_new = _differs_from_previous(table.take(order))
    ranks = np.empty(len(order), np.int64)
    ranks[order] = np.cumsum(is_new) - 1
    return ranks, order[is_new]


def published_table(
    solution: Solution, features: Features, options: Options, workers: Workers | None = None
) -> pa.Table:
    """A row per cluster: its stratum, then its center."""
    center_rows = solution.center_rows if options.centers == "records" else None
    centers = features.decode(solution.centers, center_rows, workers)
    if features.strata is None or features.strata_values is None:
        return centers
    codes = np.zeros(solution.cluster_count, np.int64)
    codes[solution.clusters] = features.strata[solution.records]
    return _side_by_side(features.strata_values.take(codes), centers)


def _merged(solution: Solution, cluster_ids: Ints, firsts: Ints) -> Solution:
    """The links under new ids, sorted by record. Of two that coincide, a whole one stays.

    A merged cluster holds each of its parts, so it weighs at least as much as any of them.
    """
    count = len(firsts)
    links = 2 * (solution.records * count + cluster_ids[solution.clusters]) + solution.partial
    links.sort()
    links = links[np.diff(links >> 1, prepend=-1) > 0]
    records, clusters = np.divmod(links >> 1, count)
    return replace(
        solution,
        centers=solution.centers[firsts],
        center_rows=solution.center_rows[firsts],
        records=records,
        clusters=clusters,
        partial=(links & 1).astype(bool),
    )


def representatives_table(weights: Floats | Ints, values: pa.Table, first_id: int = 0) -> pa.Table:
    heading = pa.table({"cluster_id": first_id + np.arange(len(values)), "cluster_weight": weights})
    return _side_by_side(heading, values)


def _assignments(solution: Solution, features: Features) -> pa.Table:
    ids = {} if features.ids is None else {"id": features.ids.take(solution.records)}
    return pa.table(
        {
            "row": features.rows[solution.records],
            **ids,
            "cluster_id": solution.clusters,
            "amount": _as_published(solution.amounts, solution),
        }
    )


def _as_published(amounts: Floats, solution: Solution) -> Floats | Ints:
    return amounts if solution.epsilon else amounts.astype(np.int64)


def _microdata(solution: Solution, values: pa.Table, kept: pa.Table | None) -> pa.Table:
    """A row per record, in an order that follows from the published cells alone."""
    if kept is None:
        return values.take(np.sort(solution.clusters))
    kept = kept.take(solution.records)
    order = _sorted_order([pa.array(solution.clusters), *map(_without_ties, kept.columns)])
    return _side_by_side(values.take(solution.clusters[order]), kept.take(order))


def _without_ties(column: pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """Floats as their bits: 0.0 and -0.0 look different, and a tie would keep the input's order."""
    if not pa.types.is_floating(column.type):
        return column
    return column.combine_chunks().view(pa.type_for_alias(f"int{column.type.bit_width}"))


def _sorted_order(columns: list[pa.ChunkedArray]) -> Ints:
    keys = pa.table({str(place): column for place, column in enumerate(columns)})
    order = pc.sort_indices(keys, [(name, "ascending") for name in keys.column_names])
    return order.to_numpy().astype(np.int64)


def _differs_from_previous(table: pa.Table) -> Flags:
    """For each row. A blank counts as a value."""
    differs = np.arange(len(table)) == 0
    for column in table.columns:
        previous, current = column[:-1], column[1:]
        one_is_blank = pc.xor(previous.is_null(), current.is_null())
        differs[1:] |= pc.coalesce(pc.not_equal(previous, current), one_is_blank).to_numpy()
    return differs


def _side_by_side(left: pa.Table, right: pa.Table) -> pa.Table:
    return pa.table(left.columns + right.columns, names=left.column_names + right.column_names)
