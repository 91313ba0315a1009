"""Which records have exactly the values of a representative. Equal rows meet by their hash."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Floats, Ints, as_ints
from weaklb_cli.audit.case import Case
from weaklb_cli.audit.check import Check, Tally, broken, broken_in
from weaklb_cli.audit.forms import NO_RECORD
from weaklb_cli.audit.views import Clusters, Members, Records
from weaklb_cli.features.encoding import Encoding, Values
from weaklb_cli.features.kinds.date import Date
from weaklb_cli.features.kinds.number import Number
from weaklb_cli.runner import Addressed, Runner
from weaklb_cli.tables.hashing import Hashes, mixed

_CHUNK_ROWS = 32_768
_RECORD = -1
_ROUNDING = 1e-10  # Below the least difference between two weights, 1e-9.


class _Matches(NamedTuple):
    """For some representatives."""

    ids: Ints
    copies: Ints  # The records that are equal to each,
    bounds: Floats  # and the least of their own bounds.


class EqualRecords(Check):
    is_measure = True

    def verdict(self, tally: Tally, case: Case, runner: Runner) -> Tally:
        return {"risk": _match(case, runner, partial(_count_equal, case.min_size), rounds=False)}


class CentersAreRecords(Check):
    """A representative with a blank cannot be looked up, and is held to the least bound alone."""

    is_rule = True

    def applies(self, case: Case) -> bool:
        return case.options.centers == "records" or bool(case.options.min_size_column)

    def of_members(self, piece: Members) -> Tally:
        return {"people": piece.people()}

    def of_clusters(self, members: Tally, piece: Clusters) -> Tally:
        if not piece.case.options.min_size_column:
            return {}
        sizes = np.floor(piece.weights + _ROUNDING)
        sizes = sizes if piece.case.is_early else np.minimum(sizes, members["people"])
        rule = "A cluster weighs less than the least bound"
        return {"sizes": [as_ints(sizes)]} | broken_in(piece, rule, sizes < piece.case.least)

    def verdict(self, tally: Tally, case: Case, runner: Runner) -> Tally:
        sizes = np.concatenate(tally["sizes"]) if "sizes" in tally else None
        return _match(case, runner, partial(_center_faults, case, sizes), rounds=True)


def _count_equal(min_size: int, found: _Matches) -> Tally:
    is_equal = found.copies > 0
    return {
        "equal_to_record": int(is_equal.sum()),
        "equal_to_rare_record": int((is_equal & (found.copies < min_size)).sum()),
    }


def _center_faults(case: Case, sizes: Ints | None, found: _Matches) -> Tally:
    faults = broken(NO_RECORD, found.copies == 0, "cluster", found.ids)
    if sizes is None:
        return faults
    beta = case.options.beta or 1
    bounds = as_ints(np.minimum(found.bounds, 2 * case.outline.size + 1))
    light = (found.copies > 0) & (sizes[found.ids] * beta.denominator < bounds * beta.numerator)
    return faults | broken(
        "A cluster weighs less than its center's bound", light, "cluster", found.ids
    )


def _match(
    case: Case, runner: Runner, tally: Callable[[_Matches], Tally], *, rounds: bool
) -> Tally:
    """`rounds`: records are compared as they would be published."""
    stretches = [Records(case, number) for number in range(len(case.first_rows))]
    parts = [Clusters(case, number) for number in range(len(case.first_ids) - 1)]
    count = len(stretches)
    send = partial(_send, count, rounds)
    return runner.regroup(
        "Comparing", send, [*stretches, *parts], range(count + 1), partial(_meet, tally)
    )


def _send(count: int, rounds: bool, piece: Records | Clusters) -> Addressed:
    piece = type(piece)(piece.case, piece.number)  # Nothing stays cached.
    outline = piece.case.outline
    if isinstance(piece, Records):
        features = piece.features
        hashes = _hashes(outline.encoding, features.values, features.strata, rounds)
        ids, bounds = np.full(len(hashes), _RECORD), features.min_sizes
    else:
        strata = outline.strata.codes_of(piece.representatives) if outline.strata else None
        is_whole = np.ones(len(piece.ids), bool)
        for column in outline.encoding.measured:
            ends = column.read_ends(piece.representatives)
            # A range is a record's value only if its ends meet, and a blank never is.
            is_whole &= (
                ends[0] == ends[-1]
                if column.uses_ends and not rounds
                else ~piece.is_blank(column.name)
            )
        hashes = _hashes(outline.encoding, piece.published, strata, rounds)[is_whole]
        ids, bounds = piece.ids[is_whole], None
    table = pa.table({"hash": hashes, "id": ids, "bound": ids if bounds is None else bounds})
    return table, as_ints(hashes % count)


def _meet(tally: Callable[[_Matches], Tally], table: pa.Table, target: int) -> Tally:
    hashes, ids, bounds = (column.to_numpy() for column in table.columns)
    published, places = np.unique(hashes[ids != _RECORD], return_inverse=True)
    found = pc.index_in(table["hash"], pa.array(published)).fill_null(-1).to_numpy()
    records = np.flatnonzero((found >= 0) & (ids == _RECORD))
    least = np.full(len(published), np.inf)  # Of equal records, any may be the center.
    np.minimum.at(least, found[records], bounds[records].astype(float))
    copies = np.bincount(found[records], minlength=len(published))
    return tally(_Matches(ids[ids != _RECORD], copies[places], least[places]))


def _hashes(encoding: Encoding, values: Values, strata: Ints | None, rounds: bool) -> Hashes:
    size = len(values[encoding.names[0]])
    hashes = np.zeros(size, np.uint64) if strata is None else strata.astype(np.uint64)
    for start in range(0, size, _CHUNK_ROWS):
        rows = slice(start, start + _CHUNK_ROWS)
        for column in encoding.columns:
            own = values[column.name][rows]
            if isinstance(column, Number if rounds else Date) and not column.uses_ends:
                own = column.rounded(own)
            hashes[rows] = mixed(hashes[rows], (own + 0.0).view(np.uint64))  # -0.0 becomes 0.0.
    return hashes
