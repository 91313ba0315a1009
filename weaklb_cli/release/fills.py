"""The values that --missing impute invents. They follow from what is published, so tell nothing.

A fill is the mean, by weight, of what the other clusters of its stratum publish, or else of what
all others publish. It therefore leaves that mean as it is. A range is filled with that of
the whole column, which covers the hidden values.
"""

import math

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.errors import DataError
from weaklb_cli.features.kinds.number import Number
from weaklb_cli.features.outline import Outline
from weaklb_cli.features.summaries import NUMBER
from weaklb_cli.options import Options

# By column, three rows with an entry per stratum: its weight, the weight that has a value, and
# the sum of those values less the column's offset. Those of different records add up.
Fills = dict[str, Floats]


def invents_values(outline: Outline, options: Options) -> bool:
    return options.missing == "impute" and options.centers == "free" and bool(outline.with_blanks)


def tally_fills(values: pa.Table, weights: Floats, outline: Outline) -> Fills:
    strata, fills = _strata(values, outline), {}
    count = len(outline.strata.counts) if outline.strata else 1
    for column in outline.encoding.measured:
        offsets = column.read(values) - column.offset
        parts = weights, weights * ~np.isnan(offsets), weights * np.nan_to_num(offsets)
        fills[column.name] = np.array([np.bincount(strata, part, count) for part in parts], float)
    return fills


def filled(values: pa.Table, fills: Fills, outline: Outline, options: Options) -> pa.Table:
    strata = _strata(values, outline)
    for column in outline.encoding.measured:
        if not values[column.names[0]].null_count:
            continue
        weights, known, sums = fills[column.name]
        if not known.any():
            least = options.least_weight(options.min_size or 1)
            raise DataError(
                f"No cluster has real values of {least:,} people in column {column.name!r}, so any "
                "value would give someone's away. Give --missing keep, or leave the column out."
            )
        means = sums / np.where(known > 0, known, 1)
        means[known == 0] = np.average(means[known > 0], weights=weights[known > 0])
        moments = outline.moments[column.name]
        ends = [np.full(len(means), end) for end in _coarse(moments.low, moments.high, column)]
        for name, fill in zip(
            column.names, column.publish(column.offset + means, ends), strict=True
        ):
            own = pc.coalesce(values[name], fill.take(strata))
            values = values.set_column(values.column_names.index(name), name, own)
    return values


def _coarse(low: float, high: float, column: Number) -> tuple[float, float]:
    """Each extreme is one person's value, which may be one that blanks hide."""
    if column.kind != NUMBER or low == high:
        return low, high
    step = 10.0 ** math.floor(math.log10(high - low))
    return min(low, math.floor(low / step) * step), max(high, math.ceil(high / step) * step)


def _strata(values: pa.Table, outline: Outline) -> Ints:
    return outline.strata.codes_of(values) if outline.strata else np.zeros(len(values), np.int64)
