"""The order and form of what is published, and its strata."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Flags
from weaklb_cli.audit.case import Case, published_kinds
from weaklb_cli.audit.check import Check, Tally, broken_if, broken_in
from weaklb_cli.audit.views import Clusters, Members
from weaklb_cli.features.digits import round_decimals
from weaklb_cli.features.summaries import NUMBER
from weaklb_cli.runner import Runner
from weaklb_cli.tables.names import folded
from weaklb_cli.tables.plain import differs


class Representatives(Check):
    is_rule = True
    needs_input = False

    def of_clusters(self, members: Tally, piece: Clusters) -> Tally:
        case, table, ids = piece.case, piece.representatives, piece.ids
        kinds = published_kinds(case.described, case.options)
        counts = np.array_equal(table["cluster_id"].to_numpy(), ids)
        tally = broken_if(not counts, "The cluster ids do not count from 0 in steps of 1")
        before = case.contents.representatives[max(0, int(ids[0]) - 1) : int(ids[0])]
        stretch = pa.concat_tables([before, table]).select(list(kinds))
        descends, repeats = (flags[len(before) :] for flags in _compare_with_previous(stretch))
        rule = "Representatives are not in the order of their values, which may reveal the input's"
        tally |= broken_in(piece, rule, descends)
        tally |= broken_in(piece, "Two representatives are equal", repeats)
        for name, kind in kinds.items():
            if kind == NUMBER and (decimals := _most_decimals(case, name)) is not None:
                values = table[name].cast(pa.float64(), safe=False).fill_null(0).to_numpy()
                longer = ~np.isclose(round_decimals(values, decimals), values, 1e-15, 0)
                rule = f"Column {name!r} has more than {decimals} decimals"
                tally |= broken_in(piece, rule, longer)
        return tally

    def verdict(self, tally: Tally, case: Case, runner: Runner) -> Tally:
        most = case.options.max_clusters or case.clusters
        return broken_if(
            case.clusters > most, f"There are {case.clusters:,} clusters, but -k allows {most:,}"
        )


class Strata(Check):
    is_rule = True

    def applies(self, case: Case) -> bool:
        return case.outline.strata is not None

    def of_members(self, piece: Members) -> Tally:
        codes = piece.features.strata
        assert codes is not None
        return {"high": piece.links.highest(codes), "negated_low": piece.links.highest(-codes)}

    def of_clusters(self, members: Tally, piece: Clusters) -> Tally:
        codes, strata = members["high"].values, piece.case.outline.strata
        assert strata is not None
        mixed = codes > -members["negated_low"].values
        tally = broken_in(piece, "A cluster mixes strata", mixed)
        due = strata.values.take(np.maximum(codes, 0).astype(np.int64))
        for name in due.column_names:
            wrong = differs(piece.representatives[name], due[name]) & ~mixed
            tally |= broken_in(piece, f"The published {name!r} is not that of the members", wrong)
        return tally


def _most_decimals(case: Case, name: str) -> int | None:
    if not (precision := case.options.decimals):
        return None
    if case.input and (precision.as_input or precision.columns):
        return next(own.decimals for own in case.outline.encoding.measured if name in own.names)
    by_name = {folded(column): own for column, own in precision.columns.items()}
    most = by_name.get(folded(name), precision.most)
    return most if isinstance(most, int) else None


def _compare_with_previous(table: pa.Table) -> tuple[Flags, Flags]:
    """For each row: whether it sorts before the previous one, and whether it equals it."""
    tied, descends = np.ones(len(table) - 1, bool), np.zeros(len(table) - 1, bool)
    for column in table.columns:
        if not tied.any():
            break
        if column.null_count == len(column):  # From CSV, it has no type to compare by.
            continue
        descends |= min((tied & _descends(reading) for reading in _readings(column)), key=np.sum)
        both_blank = pc.and_(column[:-1].is_null(), column[1:].is_null())
        tied &= pc.coalesce(pc.equal(column[:-1], column[1:]), both_blank).to_numpy()
    return np.append(False, descends), np.append(False, tied)


def _readings(column: pa.ChunkedArray) -> Iterator[pa.ChunkedArray]:
    """CSV has no types, so codes that were sorted as numbers come back as text."""
    yield column
    if column.type == pa.string():
        try:
            yield column.cast(pa.float64())
        except pa.ArrowInvalid:
            return


def _descends(column: pa.ChunkedArray) -> Flags:
    """Blanks come last."""
    previous, current = column[:-1], column[1:]
    after_blank = pc.and_(previous.is_null(), current.is_valid())
    return pc.coalesce(pc.less(current, previous), after_blank).to_numpy()
