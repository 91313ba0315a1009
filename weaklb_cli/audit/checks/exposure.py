"""What the published value of one column gives away about the members. Counts are of clusters."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Floats
from weaklb_cli.audit.case import Case
from weaklb_cli.audit.check import Check, Tally
from weaklb_cli.audit.views import Clusters, Members
from weaklb_cli.features.kinds.category import Category
from weaklb_cli.features.kinds.column import Column
from weaklb_cli.features.kinds.number import Number
from weaklb_cli.features.summaries import NUMBER
from weaklb_cli.runner import Runner

DOMINANT_SHARE = 0.8
_MOST_COARSE_VALUES = 20


class _Variety(NamedTuple):
    """Different values, but only just enough to tell whether there are many."""

    values: Floats

    def merge(self, other: "_Variety") -> "_Variety":
        return _variety(np.append(self.values, other.values))


class Exposure(Check):
    is_measure = True

    def of_members(self, piece: Members) -> Tally:
        encoding = piece.features.encoding
        columns = () if encoding.metric == "precomputed" else encoding.columns
        return {column.name: _tally_column(piece, column) for column in columns}

    def of_clusters(self, members: Tally, piece: Clusters) -> Tally:
        columns, exact, dominant = {}, {}, []
        treatments = piece.case.outline.roles.treatments
        for name, own in members.items():
            flags = {"no_spread": own["high"].values == -own["negated_low"].values}
            if "holders" in own:
                flags["held_by_one"] = own["holders"] == 1
            else:
                flags["no_spread"] &= ~piece.is_blank(name)
            if "parts" in own:
                most = np.where(piece.is_blank(name), np.inf, DOMINANT_SHARE * own["parts"])
                flags["dominated"] = own["part"].values > most
                flags["dominated_by_large_value"] = own["large_part"].values > most
            if "suspects" in own:
                is_dominant = (
                    own["suspects"]["part"].to_numpy() > most[own["suspects"]["cluster"].to_numpy()]
                )
                dominant.append(own["suspects"].filter(is_dominant).select(["row", "size"]))
            columns[name] = {risk: int(shown.sum()) for risk, shown in flags.items()}
            is_meant = treatments[name].separates_zeros & (own["high"].values == 0)
            exact[name] = int((flags["no_spread"] & ~is_meant).sum())
        measured = piece.case.outline.encoding.measured
        return {
            "columns": columns,
            "exact": exact,
            "dominant": dominant,
            "values": {own.name: _variety(piece.published[own.name]) for own in measured},
        }

    def verdict(self, tally: Tally, case: Case, runner: Runner) -> Tally:
        # Members are meant to agree on a category, or on a number that has as few values as one.
        mostly_exact = [
            name
            for name, variety in tally["values"].items()
            if 2 * tally["exact"][name] > case.clusters
            and len(variety.values) > _MOST_COARSE_VALUES
        ]
        rows = []
        if tally["dominant"]:
            worst_first = pa.concat_tables(tally["dominant"]).sort_by(
                [("size", "descending"), ("row", "ascending")]
            )
            rows = list(dict.fromkeys(worst_first["row"].to_pylist()))
        return {
            "dominant_rows": rows,
            "risk": {"columns": tally["columns"], "mostly_exact_columns": mostly_exact},
        }


def _tally_column(piece: Members, column: Column) -> Tally:
    """Only real values count."""
    links, values = piece.links, piece.features.values[column.name]
    is_blank = piece.features.blanks.get(column.name)
    sides = [
        side if is_blank is None else np.where(is_blank, -np.inf, side)
        for side in (values, -values)
    ]
    tally: Tally = {"high": links.highest(sides[0]), "negated_low": links.highest(sides[1])}
    if isinstance(column, Category):
        tally["holders"] = links.count(column.covers(values, piece.shown(column.name)))
    elif (
        isinstance(column, Number)
        and column.kind == NUMBER
        and piece.features.encoding.metric != "haversine"
    ):
        whole, sizes = piece.case.outline.moments[column.name], np.maximum(np.maximum(*sides), 0)
        parts = sizes / (max(whole.high, -whole.low) or 1.0) * piece.masses
        # Near zero, any value dominates its neighbours, and learning it tells little.
        is_large = (sizes - abs(whole.mean) > whole.filled_deviation) & (not column.is_coarse)
        tally["parts"] = np.bincount(links.clusters, parts, links.cluster_count)
        parts = piece.by_person(parts)
        tally |= {"part": links.highest(parts), "large_part": links.highest(parts * is_large)}
        if piece.case.options.suppress:
            # Those that dominate the links at hand, which may not be all.
            found = np.flatnonzero(
                is_large & (parts > DOMINANT_SHARE * tally["parts"][links.clusters])
            )
            deviations = sizes[found] / whole.filled_deviation
            tally["suspects"] = pa.table(
                {
                    "row": piece.features.rows[found],
                    "cluster": links.clusters[found],
                    "part": parts[found],
                    "size": deviations,
                }
            )
    return tally


def _variety(values: Floats) -> _Variety:
    return _Variety(np.unique(values)[: _MOST_COARSE_VALUES + 1].copy())
