"""A published value rests on the real values of enough people, or on no record at all."""

import math

import numpy as np

from weaklb_cli.arrays import Flags
from weaklb_cli.audit.case import Case
from weaklb_cli.audit.check import Check, Tally, broken_if, broken_in
from weaklb_cli.audit.views import Clusters, Members
from weaklb_cli.features.kinds.number import Number
from weaklb_cli.runner import Peak, Runner

_ROUNDING = 1e-9


class Blanks(Check):
    is_rule = is_measure = True
    binds_early_releases = False

    def of_members(self, piece: Members) -> Tally:
        is_first, links = piece.table["is_first"].to_numpy(), piece.links
        return {
            name: np.array([links.count(own), piece.people(~own), links.count(~own & is_first)])
            for name, own in piece.features.blanks.items()
        }

    def of_clusters(self, members: Tally, piece: Clusters) -> Tally:
        case, options = piece.case, piece.case.options
        tally: Tally = {"blanked": {}, "fills": {}}
        for column in case.outline.encoding.measured:
            if column.name not in members:
                continue
            blanks, people, real = members[column.name]
            is_hidden = piece.is_blank(column.name)
            if options.missing == "keep":
                rule = f"A cluster with a blank in {column.name!r} publishes a value there"
                tally |= broken_in(piece, rule, (blanks > 0) & ~is_hidden)
            elif options.centers == "free":
                is_hidden = (blanks > 0) & (people < case.least)
                if column.uses_ends:
                    tally |= _narrow_ranges(piece, column, is_hidden)
                else:
                    tally["fills"][column.name] = _tally_fills(piece, column, is_hidden)
            tally["blanked"][column.name] = int(real[is_hidden].sum())
        return tally

    def verdict(self, tally: Tally, case: Case, runner: Runner) -> Tally:
        encoding = case.outline.encoding
        names = [] if encoding.metric == "precomputed" else encoding.names
        columns = {name: {"blanked": tally["blanked"].get(name, 0)} for name in names}
        verdict: Tally = {"utility": {"columns": columns}}
        for column in encoding.measured:
            if fills := tally["fills"].get(column.name):
                verdict |= broken_if(
                    not _are_fills(fills, column),
                    f"A published {column.name!r} comes from the real values of fewer than "
                    f"{case.least:,} people",
                )
        return verdict


def _narrow_ranges(piece: Clusters, column: Number, is_thin: Flags) -> Tally:
    low, high = column.read_ends(piece.representatives)
    whole = piece.case.outline.moments[column.name]
    rule = f"A range of {column.name!r} comes from the real values of too few people"
    return broken_in(piece, rule, is_thin & ((low > whole.low) | (high < whole.high)))


def _tally_fills(piece: Clusters, column: Number, is_thin: Flags) -> Tally:
    """By stratum: all that is published, and the extremes of what thin clusters publish."""
    census, values = piece.case.outline.strata, piece.published[column.name] - column.offset
    strata = np.maximum(census.codes_of(piece.representatives), 0) if census else piece.ids * 0
    count = len(census.counts) if census else 1
    extremes = np.full((2, count), -np.inf)
    for side, sign in zip(extremes, (1, -1), strict=True):
        np.maximum.at(side, strata[is_thin], sign * values[is_thin])
    parts = piece.weights, piece.weights * values, ~is_thin
    return {
        "sums": np.array([np.bincount(strata, part, count) for part in parts]),
        "extremes": Peak(extremes),
        "largest": Peak(np.abs(values).max()),
    }


def _are_fills(fills: Tally, column: Number) -> bool:
    """A fill is the published mean of its stratum, or of the table if all there are thin."""
    (weights, totals, sound), (high, negated_low) = fills["sums"], fills["extremes"].values
    if not sound.any():
        return False
    overall = totals[sound > 0].sum() / weights[sound > 0].sum()
    means = np.where(sound > 0, totals / np.maximum(weights, 1), overall)
    slack = column.resolution + _ROUNDING * fills["largest"].values + 4 * math.ulp(column.offset)
    return bool((np.maximum(high - means, negated_low + means) <= slack).all())
