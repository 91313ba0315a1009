"""What ranges, ancestors, common categories and zeros say is true of every member."""

import numpy as np

from weaklb_cli.arrays import Floats
from weaklb_cli.audit.case import Case
from weaklb_cli.audit.check import Check, Tally, broken_in
from weaklb_cli.audit.views import Clusters, Members
from weaklb_cli.features.kinds.number import Number
from weaklb_cli.features.summaries import NUMBER
from weaklb_cli.runner import Runner

_ROUNDING = 1e-9


class Truthfulness(Check):
    is_rule = is_measure = True

    def of_members(self, piece: Members) -> Tally:
        features, links, outline = piece.features, piece.links, piece.case.outline
        tally: Tally = {"false": {}, "exact": {}, "not_zero": {}}
        for coded in outline.encoding.coded:
            if coded.uses_ends:
                is_covered = coded.covers(features.values[coded.name], piece.shown(coded.name))
                tally["false"][coded.name] = links.count(~is_covered)
        for column in outline.encoding.measured:
            treatment = outline.roles.treatments[column.name]
            if column.uses_ends:
                real = features.real_values(column.name)
                low, high = (
                    end[links.clusters] for end in column.read_ends(piece.part.representatives)
                )
                tally["false"][column.name] = links.count((real < low) | (real > high))
                tally["exact"][column.name] = links.count(
                    (low < high) & ((real == low) | (real == high))
                )
            if treatment.separates_zeros:
                tally["not_zero"][column.name] = links.count(features.real_values(column.name) != 0)
        return tally

    def of_clusters(self, members: Tally, piece: Clusters) -> Tally:
        tally: Tally = {"risk": {"columns": {}}, "widths": {}}
        for name, count in members["false"].items():
            rule = f"The published {name!r} is not true of every member"
            tally |= broken_in(piece, rule, count > 0)
        for name, count in members["not_zero"].items():
            is_lost = (count == 0) & (piece.published[name] != 0) & ~piece.is_blank(name)
            rule = f"A cluster of zeros in {name!r} publishes another value"
            tally |= broken_in(piece, rule, is_lost)
        for column in piece.case.outline.encoding.measured:
            if column.uses_ends:
                low, high = column.read_ends(piece.representatives)
                exact = int((members["exact"][column.name] > 0).sum())
                tally["risk"]["columns"][column.name] = {"exact_ends": exact}
                known = ~np.isnan(low)
                tally["widths"][column.name] = np.array(
                    [(piece.masses * (high - low))[known].sum(), piece.masses[known].sum()]
                )
                tally |= _off_step(piece, column, low, high)
        return tally

    def verdict(self, tally: Tally, case: Case, runner: Runner) -> Tally:
        columns = {}
        for column in case.outline.encoding.measured:
            if column.uses_ends:
                total, mass = tally["widths"][column.name]
                whole = case.outline.moments[column.name]
                share = (
                    total / mass / (whole.high - whole.low)
                    if mass and whole.low < whole.high
                    else None
                )
                columns[column.name] = {"range_step": column.step, "range_width": share}
        return {"risk": tally["risk"], "utility": {"columns": columns}}


def _off_step(piece: Clusters, column: Number, low: Floats, high: Floats) -> Tally:
    """Numbers only: dates stop at the years 1 and 9999, whatever the step."""
    if not column.step or column.kind != NUMBER:
        return {}
    counts = np.array([low, high]) / column.step
    is_off = np.abs(counts - np.rint(counts)) > _ROUNDING * np.maximum(np.abs(counts), 1)
    rule = f"A range of {column.name!r} does not end on multiples of its step"
    return broken_in(piece, rule, is_off.any(axis=0))
