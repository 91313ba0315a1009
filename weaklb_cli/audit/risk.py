"""What a release still gives away. Counts are of clusters unless their name says otherwise."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.audit.equal_records import equal_records
from weaklb_cli.audit.links import Links
from weaklb_cli.audit.sensitive import measure_sensitive
from weaklb_cli.features.column import CATEGORY, NUMBER, Column
from weaklb_cli.features.encoding import Values
from weaklb_cli.features.features import Features
from weaklb_cli.features.moments import Moments

DOMINANT_SHARE = 0.8
_MOST_COARSE_VALUES = 20


class ColumnTally(NamedTuple):
    """One column's figures for each cluster. Those of disjoint links can be merged."""

    peaks: dict[str, Floats]
    sums: dict[str, Floats]

    def merge(self, other: "ColumnTally") -> "ColumnTally":
        return ColumnTally(
            {name: np.maximum(own, other.peaks[name]) for name, own in self.peaks.items()},
            {name: own + other.sums[name] for name, own in self.sums.items()},
        )


@dataclass(frozen=True)
class Exposure:
    """How many clusters show each risk. The counts of disjoint clusters can be merged."""

    weights: Counter[float]
    people: Counter[float]
    short_of_people: int
    columns: dict[str, dict[str, int]]
    values: dict[str, Floats]  # A few of each number's different published values.

    @classmethod
    def of(
        cls,
        weights: Floats,
        people: Ints,
        least: Ints,
        columns: dict[str, dict[str, int]],
        numbers: Values,
    ) -> "Exposure":
        """`least` is how many people each cluster would have if no identifier repeated."""
        values = {name: _a_few(own) for name, own in numbers.items()}
        return cls(
            frequencies(weights), frequencies(people), int((people < least).sum()), columns, values
        )

    def merge(self, other: "Exposure") -> "Exposure":
        return Exposure(
            self.weights + other.weights,
            self.people + other.people,
            self.short_of_people + other.short_of_people,
            {
                name: {risk: count + other.columns[name][risk] for risk, count in own.items()}
                for name, own in self.columns.items()
            },
            {name: _a_few(np.append(own, other.values[name])) for name, own in self.values.items()},
        )


def measure_risk(
    features: Features, links: Links, published: Values, weights: Floats
) -> dict[str, Any]:
    min_size = int(features.min_sizes.min())
    columns = () if features.encoding.metric == "precomputed" else features.encoding.columns
    by_column = {
        column.name: column_risk(
            tally_column(
                features, column, Moments.of(features.values[column.name]), links, published
            )
        )
        for column in columns
    }
    numbers = {column.name: published[column.name] for column in columns if column.kind != CATEGORY}
    people, least = count_people(links, features.ids), np.minimum(links.sizes, min_size)
    exposure = Exposure.of(weights, people, least, by_column, numbers)
    copies = np.bincount(equal_records(features, links, published)[1])
    risk = describe_risk(exposure, frequencies(copies), links.shared_records, min_size)
    if features.strata is not None:
        # Strata are published, so each has totals of its own to difference.
        shared = np.bincount(features.strata[np.flatnonzero(links.memberships > 1)])
        risk["open_to_differencing"] = bool(((shared > 0) & (shared < min_size)).any())
    if features.sensitive is not None:
        risk["sensitive"] = measure_sensitive(
            links, features.sensitive, features.sensitive_is_ordered
        )
    return risk


def describe_risk(
    exposure: Exposure, copies: Counter[float], shared_records: int, min_size: int
) -> dict[str, Any]:
    """`copies` counts the representatives by how many records are equal to them."""
    return {
        "min_size": min_size,
        "cluster_weights": _spread(exposure.weights),
        "people_per_cluster": _spread(exposure.people),
        "short_of_people": exposure.short_of_people,
        "shared_records": shared_records,
        "open_to_differencing": 0 < shared_records < min_size,
        "equal_to_record": copies.total() - copies[0],
        "equal_to_rare_record": sum(count for own, count in copies.items() if 0 < own < min_size),
        "columns": exposure.columns,
        # Members are meant to agree on a category, or on a number that has as few values as one.
        "mostly_exact_columns": [
            name
            for name, values in exposure.values.items()
            if 2 * exposure.columns[name]["no_spread"] > exposure.weights.total()
            and len(values) > _MOST_COARSE_VALUES
        ],
        "sensitive": None,
    }


def frequencies(values: Floats | Ints) -> Counter[float]:
    distinct, counts = np.unique(values, return_counts=True)
    return Counter(dict(zip(distinct.tolist(), counts.tolist(), strict=True)))


def count_people(links: Links, ids: pa.Array | None) -> Ints:
    """Records with one identifier are one person; a record without any is a person of its own."""
    if ids is None or not len(ids):
        return links.sizes
    named = pc.index_in(ids, pc.unique(ids).drop_null()).fill_null(-1).to_numpy()
    if named.max() == len(ids) - 1:
        return links.sizes
    return links.distinct(np.where(named < 0, len(ids) + np.arange(len(ids)), named))


def tally_column(
    features: Features, column: Column, whole: Moments, links: Links, published: Values
) -> ColumnTally:
    """`whole` describes the column over all records of the table."""
    members = features.values[column.name][links.records]
    peaks = {"high": _highest(links, members), "negated_low": _highest(links, -members)}
    sums: dict[str, Any] = {}
    if column.kind == CATEGORY:
        sums["holders"] = links.count(members == published[column.name][links.clusters])
    elif column.kind == NUMBER and features.encoding.metric != "haversine" and whole.low >= 0:
        parts = members / (whole.high or 1.0) * links.amounts
        # Near zero, any value dominates its neighbours, and learning it tells little.
        is_large = members - whole.mean > whole.filled_deviation
        peaks |= {"part": _highest(links, parts), "large_part": _highest(links, parts * is_large)}
        sums["parts"] = np.bincount(links.clusters, parts, links.cluster_count)
    return ColumnTally(peaks, sums)


def column_risk(tally: ColumnTally) -> dict[str, int]:
    peaks, sums = tally
    flags = {"no_spread": peaks["high"] == -peaks["negated_low"]}
    if "holders" in sums:
        flags["held_by_one"] = sums["holders"] == 1
    if "parts" in sums:
        most = DOMINANT_SHARE * sums["parts"]
        flags["dominated"] = peaks["part"] > most
        flags["dominated_by_large_value"] = peaks["large_part"] > most
    return {risk: int(shown.sum()) for risk, shown in flags.items()}


def _spread(counts: Counter[float]) -> dict[str, float]:
    values = sorted(counts)
    ends = np.cumsum([counts[value] for value in values])
    lower, upper = np.searchsorted(ends, [(ends[-1] - 1) // 2, ends[-1] // 2], side="right")
    spread = {"min": values[0], "median": (values[lower] + values[upper]) / 2, "max": values[-1]}
    # Scripts take a whole weight for a count, and fail on 5.0.
    return {name: int(value) if value % 1 == 0 else value for name, value in spread.items()}


def _a_few(values: Floats) -> Floats:
    return np.unique(values)[: _MOST_COARSE_VALUES + 1].copy()


def _highest(links: Links, values: Floats) -> Floats:
    highest = np.full(links.cluster_count, -np.inf)
    np.maximum.at(highest, links.clusters, values)
    return highest
