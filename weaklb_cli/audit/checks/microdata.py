"""The row-per-record table: the representatives repeated, with each member's kept values."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Ints
from weaklb_cli.audit.case import Case, published_kinds
from weaklb_cli.audit.check import Check, Tally, broken, broken_if
from weaklb_cli.audit.views import Clusters, Members
from weaklb_cli.runner import Runner
from weaklb_cli.tables.hashing import Hashes, hash_cells, hash_numbers, hash_rows, mixed
from weaklb_cli.tables.ordering import sorted_order, without_ties
from weaklb_cli.tables.plain import as_text, differs


class Microdata(Check):
    is_rule = True
    needs_input = False

    def applies(self, case: Case) -> bool:
        return case.contents.microdata is not None

    def of_members(self, piece: Members) -> Tally:
        rows, table, clusters = _own_rows(piece)
        representatives, wrong = piece.part.representatives, np.zeros(len(rows), bool)
        for name in published_kinds(piece.case.described, piece.case.options):
            wrong |= differs(table[name], representatives[name].take(clusters))
        for name in piece.case.mean_weight_column:
            means = (piece.part.masses / piece.part.weights)[clusters]
            wrong |= table[name].cast(pa.float64(), safe=False).to_numpy() != means
        rule = "The microdata does not repeat each representative by its weight, in their order"
        tally = broken(rule, wrong, "microdata row", rows)
        if not (piece.case.input and piece.features.kept):
            return tally
        due = pa.table(piece.features.kept)
        found = _typed_like(table.select(due.column_names), due)
        # Sums of hashes, since a large cluster's rows and members may come in different pieces.
        balance = np.zeros(piece.links.cluster_count, np.uint64)
        np.add.at(balance, piece.links.clusters, hash_rows(due.columns, len(due)))
        np.subtract.at(balance, clusters, hash_rows(found.columns, len(found)))
        if len(rows) and piece.target > piece.case.first_targets[piece.part.number]:
            _, table, clusters = _own_rows(piece, before=1)
            found = table.select(due.column_names)
        order = sorted_order([pa.array(clusters), *map(without_ties, found.columns)])
        rule = "A cluster's microdata rows are not sorted, which may reveal the input's order"
        return tally | {"balance": balance} | broken_if((np.diff(order) < 0).any(), rule)

    def of_clusters(self, members: Tally, piece: Clusters) -> Tally:
        is_changed = np.any(members.pop("balance", 0))
        rule = "The kept columns are not the unchanged values of each cluster's members"
        return members | broken_if(is_changed, rule)


class KeptValues(Check):
    """How many rows each kept column sets apart from all others of their cluster."""

    is_measure = True

    def of_members(self, piece: Members) -> Tally:
        clusters = hash_numbers(piece.links.clusters)
        return {
            name: _counted(mixed(clusters, hash_cells(column)))
            for name, column in piece.features.kept.items()
        }

    def of_clusters(self, members: Tally, piece: Clusters) -> Tally:
        totals = {
            name: own.group_by("hash").aggregate([("count", "sum")])
            for name, own in members.items()
        }
        return {name: int((own["count_sum"].to_numpy() == 1).sum()) for name, own in totals.items()}

    def verdict(self, tally: Tally, case: Case, runner: Runner) -> Tally:
        return {"risk": {"singled_out": tally}}


def _counted(hashes: Hashes) -> pa.Table:
    hashes, counts = np.unique(hashes, return_counts=True)
    return pa.table({"hash": hashes, "count": counts})


def _own_rows(piece: Members, before: int = 0) -> tuple[Ints, pa.Table, Ints]:
    """The target's share of its part's microdata: their numbers, themselves, and their clusters."""
    case, part = piece.case, piece.part
    first, last = case.part_links[part.number : part.number + 2].tolist()
    low, high = case.first_targets[part.number : part.number + 2].tolist()
    start, stop = (
        first + (last - first) * (piece.target - low + at) // (high - low) for at in (0, 1)
    )
    rows = np.arange(max(first, start - before), stop)
    clusters = np.searchsorted(np.cumsum(part.weights), rows - first, side="right")
    assert case.contents.microdata is not None
    return (
        rows,
        case.contents.microdata[stop - len(rows) : stop],
        np.minimum(clusters, len(part.ids) - 1),
    )


def _typed_like(found: pa.Table, due: pa.Table) -> pa.Table:
    """CSV gives back text. What is no member's becomes blank."""
    columns = [
        own if own.type == like.type else like.take(pc.index_in(as_text(own), as_text(like)))
        for own, like in zip(found.columns, due.columns, strict=True)
    ]
    return pa.table(columns, names=due.column_names)
