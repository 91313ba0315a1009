"""Histograms: each column before and after, and the weights of the clusters."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from weaklb_cli.arrays import Floats
from weaklb_cli.features.kinds.column import Column
from weaklb_cli.features.summaries import DATE
from weaklb_cli.release.html.axes import Axis, round_step

_MOST_BINS, _MOST_LEVELS = 28, 5
_RANGE_SAMPLE = 10_000


@dataclass(frozen=True)
class Histogram:
    """Heights are shares of the tallest bar."""

    axis: Axis
    before: list[float]
    after: list[float]


@dataclass(frozen=True)
class Level:
    label: str
    before: float  # Its share of the records,
    after: float  # and of the published weight.


@dataclass(frozen=True)
class Bar:
    label: str
    count: int


def histogram(
    column: Column, real: Floats, shown: Floats, weights: Floats, masses: Floats | None = None
) -> Histogram:
    """The outer bars take in the outliers, which would squeeze all else into one bar."""
    probe = real[:: max(1, len(real) // _RANGE_SAMPLE)]
    low, high = np.quantile(probe, [0.005, 0.995], method="nearest").tolist()
    if low == high:
        low, high = float(real.min()), float(real.max())
    is_whole = bool((probe == np.rint(probe)).mean() > 0.9) and high - low >= 1
    step = (high - low) / _MOST_BINS or max(abs(low) * 1e-6, 1.0)
    if is_whole:  # Every bar must cover equally many whole numbers.
        low, step = math.floor(low) - 0.5, math.ceil(step)
    elif low == high:
        low, high = low - 2.5 * step, high + 2.5 * step
    bins = max(1, math.ceil((high - low) / step - 1e-9))

    def shares(values: Floats, weights: Floats | None) -> Floats:
        places = np.clip((values - low) / step, 0, bins - 1).astype(np.int64)
        counts = np.bincount(places, weights, bins)
        return counts / counts.sum()

    before, after = shares(real, masses), shares(shown, weights)
    tallest = max(before.max(), after.max())
    axis = Axis(column.name, low, low + bins * step, column.kind == DATE, float(is_whole))
    return Histogram(axis, (before / tallest).tolist(), (after / tallest).tolist())


def levels(shares: list[dict[str, Any]]) -> list[Level]:
    """The most frequent of a report's, then all others together."""
    named = shares if len(shares) <= _MOST_LEVELS + 1 else shares[:_MOST_LEVELS]
    found = [Level(own["value"] or "(blank)", own["before"], own["after"]) for own in named]
    if len(named) < len(shares):
        rest = (1 - sum(own[side] for own in named) for side in ("before", "after"))
        found.append(Level("Others", *(max(0.0, share) for share in rest)))
    return found


def weight_bars(weights: Counter[float]) -> list[Bar]:
    """At most a dozen; the last takes in a long tail."""
    whole, clusters = np.floor(list(weights)).astype(np.int64), list(weights.values())
    low = int(whole.min())
    usual = int(np.quantile(whole, 0.99, method="inverted_cdf", weights=clusters))
    step = max(1, int(round_step(usual - low + 1, 10)))
    bins = (usual - low) // step + 1
    counts = np.bincount(np.minimum((whole - low) // step, bins), clusters).astype(int).tolist()
    starts = [low + step * place for place in range(len(counts))]
    labels = [f"{start:,}" + (f" to {start + step - 1:,}" if step > 1 else "") for start in starts]
    if len(counts) > bins:
        labels[-1] = f"{starts[-1]:,}" + (" or more" if whole.max() > starts[-1] else "")
    return list(map(Bar, labels, counts))
