"""An encoding from summaries of its columns, which may have been merged from parts of a table."""

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.errors import DataError
from weaklb_cli.features.column import CATEGORY, DATE, TICKS_PER_DAY, Column
from weaklb_cli.features.encoding import Encoding
from weaklb_cli.features.moments import Moments
from weaklb_cli.options import Options

# Squared and summed over any table, distances in this range stay far from 0 and from infinity.
SMALLEST_SPAN, LARGEST_SPAN = 1e-100, 1e100


@dataclass(frozen=True)
class Summary:
    """What an encoding needs to know of one column."""

    name: str
    kind: str
    moments: Moments = field(default_factory=Moments)
    levels: pa.Array | None = None
    tick: str = "day"
    zone: str | None = None

    def merge(self, other: "Summary") -> "Summary":
        if self.levels is not None:
            both = pa.chunked_array([self.levels, other.levels])
            return replace(self, levels=sorted_levels(both))
        tick = max(self.tick, other.tick, key=TICKS_PER_DAY.__getitem__)
        return replace(self, moments=self.moments.merge(other.moments), tick=tick)


def sorted_levels(cells: pa.ChunkedArray) -> pa.Array:
    """The different values in order, with a null last."""
    return pc.unique(cells).sort()


def fit_encoding(
    summaries: Sequence[Summary], weights: Mapping[str, float], options: Options
) -> Encoding:
    by_place = sorted(summaries, key=lambda summary: summary.kind == CATEGORY)
    places = {summary.name: place for place, summary in enumerate(by_place)}
    columns = tuple(
        _fit_column(summary, places[summary.name], weights.get(summary.name, 1.0), options)
        for summary in summaries
    )
    if options.scale == "none" and options.metric != "haversine":
        _check_spans(summaries, columns)
    return Encoding(columns, options.metric, options.objective == "means", options.decimals)


def _fit_column(summary: Summary, place: int, weight: float, options: Options) -> Column:
    column = Column(summary.name, summary.kind, place, weight=weight, levels=summary.levels)
    if summary.kind == CATEGORY:
        return column
    moments, fill = summary.moments, summary.moments.mean
    if summary.kind == DATE:  # So that every record is a date that can be published.
        fill = float(np.rint(fill * TICKS_PER_DAY[summary.tick])) / TICKS_PER_DAY[summary.tick]
    column = replace(column, fill=fill, tick=summary.tick, zone=summary.zone)
    if options.metric == "haversine":
        return column
    return replace(column, offset=moments.offset, unit=_unit(summary, options.scale))


def _unit(summary: Summary, scale: str) -> float:
    span = summary.moments.high - summary.moments.low
    if span == 0:
        return math.inf
    unit = {"standard": summary.moments.filled_deviation, "range": span, "none": 1.0}[scale]
    if math.isinf(span) or unit < sys.float_info.min:
        raise DataError(
            f"Column {summary.name!r} is at the limit of what floating point can hold. "
            "Give it in other units."
        )
    return unit


def _check_spans(summaries: Sequence[Summary], columns: Sequence[Column]) -> None:
    spans = {
        column.name: column.weight
        * (1 if column.kind == CATEGORY else summary.moments.high - summary.moments.low)
        for summary, column in zip(summaries, columns, strict=True)
    }
    widest = max(spans, key=spans.__getitem__)
    if spans[widest] and not SMALLEST_SPAN <= spans[widest] <= LARGEST_SPAN:
        size = "large" if spans[widest] > 1 else "small"
        raise DataError(
            f"The differences in column {widest!r} are too {size} to compute with unscaled. "
            "Use --scale standard, or other units."
        )
