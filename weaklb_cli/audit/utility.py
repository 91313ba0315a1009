"""What the published values are still good for: errors, and the drift of common statistics."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from weaklb_cli.arrays import Floats
from weaklb_cli.audit.links import Links
from weaklb_cli.features.column import CATEGORY, Column
from weaklb_cli.features.encoding import Encoding, Values
from weaklb_cli.features.features import Features

MOST_CORRELATED_COLUMNS = 50
_CHUNK_ROWS = 16_384
_NO_VARIANCE = 1e-20  # Of a column whose range is 1: rounding errors stay below this.


@dataclass(frozen=True)
class _Numbers:
    """A column's values before and after, and a frame in which the records' range is 1."""

    real: Floats
    shown: Floats
    origin: float
    width: float
    is_longitude: bool

    def normal(self, values: Floats) -> Floats:
        return (values - self.origin) / self.width


def measure_utility(
    features: Features, links: Links, published: Values, weights: Floats
) -> dict[str, Any]:
    encoding = features.encoding
    columns = () if encoding.metric == "precomputed" else encoding.columns
    numbers = {
        column.name: _numbers(encoding, column, features.values, published)
        for column in columns
        if column.kind != CATEGORY
    }

    def describe(column: Column) -> dict[str, Any]:
        if column.kind != CATEGORY:
            return {"kind": column.kind, **_number_drift(numbers[column.name], links, weights)}
        real, shown = features.values[column.name], published[column.name]
        return {"kind": column.kind, **_category_drift(real, shown, links, weights)}

    described = {column.name: describe(column) for column in columns}
    il1s = [own["il1s"] for own in described.values() if own.get("il1s") is not None]
    varying = {name: own for name, own in numbers.items() if own.width > 0}
    return {
        "il1s": math.fsum(il1s) / len(il1s) if il1s else None,
        "total_weight": float(weights.sum()),
        "added_weight": float(links.amounts.sum() - len(features.rows)),
        "columns": described,
        "correlations": _correlation_drift(varying, weights),
        "sampled_records": None,
    }


def _numbers(encoding: Encoding, column: Column, values: Values, published: Values) -> _Numbers:
    real, shown = values[column.name], published[column.name]
    is_longitude = encoding.metric == "haversine" and column.place == 1
    if is_longitude:
        # Counted from the records' own middle, 179.9 and -179.9 are neighbours.
        radians = np.radians(real)
        middle = math.degrees(math.atan2(np.sin(radians).sum(), np.cos(radians).sum()))
        real, shown = _shortest_turn(real - middle), _shortest_turn(shown - middle)
    return _Numbers(real, shown, float(real[0]), float(np.ptp(real)), is_longitude)


def _shortest_turn(degrees: Floats) -> Floats:
    return degrees - 360 * np.rint(degrees / 360)


def _number_drift(numbers: _Numbers, links: Links, weights: Floats) -> dict[str, Any]:
    if numbers.width == 0:
        return dict.fromkeys(("information_loss", "il1s", "mean_drift", "variance_ratio"))
    size, weight = len(numbers.real), weights.sum()
    real, shown = numbers.normal(numbers.real), numbers.normal(numbers.shown)
    mean, variance = real.mean(), real.var()
    shown_mean = (weights * shown).sum() / weight
    absolute, squared = _error_sums(numbers, links)
    sample_deviation = math.sqrt(variance * size / (size - 1))
    return {
        "information_loss": float(100 * squared / (size * variance)),
        "il1s": float(absolute / weight / (math.sqrt(2) * sample_deviation)),
        "mean_drift": float((shown_mean - mean) / math.sqrt(variance)),
        "variance_ratio": float((weights * (shown - shown_mean) ** 2).sum() / weight / variance),
    }


def _error_sums(numbers: _Numbers, links: Links) -> tuple[float, float]:
    """The amount-weighted sums of absolute and of squared errors, in ranges."""
    absolute = squared = 0.0
    for start in range(0, len(links.records), _CHUNK_ROWS):
        chunk = slice(start, start + _CHUNK_ROWS)
        errors = numbers.real[links.records[chunk]] - numbers.shown[links.clusters[chunk]]
        errors = np.abs(_shortest_turn(errors) if numbers.is_longitude else errors) / numbers.width
        weighted = links.amounts[chunk] * errors
        absolute += weighted.sum()
        squared += (weighted * errors).sum()
    return absolute, squared


def _category_drift(real: Floats, shown: Floats, links: Links, weights: Floats) -> dict[str, Any]:
    changed = links.amounts[real[links.records] != shown[links.clusters]].sum()
    before = np.bincount(real.astype(np.int64), minlength=int(shown.max()) + 1)
    after = np.bincount(shown.astype(np.int64), weights, len(before))
    others = len(real) - before.max()
    return {
        "information_loss": float(100 * changed / others) if others else None,
        "changed": float(changed / weights.sum()),
        "distribution_drift": float(np.abs(before / len(real) - after / weights.sum()).sum() / 2),
    }


def _correlation_drift(numbers: dict[str, _Numbers], weights: Floats) -> dict[str, Any] | None:
    names = list(numbers)[:MOST_CORRELATED_COLUMNS]
    if len(names) < 2:
        return None
    columns = [numbers[name] for name in names]
    before = _correlations(columns, [own.real for own in columns], None)
    after = _correlations(columns, [own.shown for own in columns], weights)
    first, second = np.triu_indices(len(names), 1)
    drift = np.abs(after - before)[first, second]
    worst = first[drift.argmax()], second[drift.argmax()]
    return {
        "mean_drift": float(drift.mean()),
        "max_drift": float(drift.max()),
        "worst_pair": [names[place] for place in worst],
        "before": float(before[worst]),
        "after": float(after[worst]),
        "columns_compared": len(names),
        "columns_left_out": len(numbers) - len(names),
    }


def _correlations(columns: list[_Numbers], values: list[Floats], weights: Floats | None) -> Floats:
    """Pearson's, for all pairs. A column without variance correlates with nothing."""
    size = len(values[0])
    products, sums = np.zeros((len(columns), len(columns))), np.zeros(len(columns))
    for start in range(0, size, _CHUNK_ROWS):
        rows = slice(start, start + _CHUNK_ROWS)
        pairs = zip(columns, values, strict=True)
        chunk = np.stack([(own[rows] - own[0]) / column.width for column, own in pairs])
        weighted = chunk if weights is None else chunk * weights[rows]
        products += np.einsum("ir,jr->ij", weighted, chunk)
        sums += weighted.sum(axis=1)
    total = size if weights is None else weights.sum()
    covariances = products / total - np.outer(sums, sums) / total**2
    variances = covariances.diagonal()
    deviations = np.sqrt(np.where(variances > _NO_VARIANCE, variances, np.inf))
    return np.clip(covariances / np.outer(deviations, deviations), -1, 1)
