"""The values that --missing impute invents. They follow from what is published, so tell nothing.

A fill is the mean, by weight, of what the other clusters of its stratum publish, or else of what
all others publish. It therefore leaves that mean as it is.
"""

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.errors import DataError
from weaklb_cli.features.outline import Outline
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
        offsets = column.from_arrow(values[column.name]) - column.offset
        parts = weights, weights * ~np.isnan(offsets), weights * np.nan_to_num(offsets)
        fills[column.name] = np.array([np.bincount(strata, part, count) for part in parts], float)
    return fills


def filled(values: pa.Table, fills: Fills, outline: Outline, options: Options) -> pa.Table:
    strata = _strata(values, outline)
    for column in outline.encoding.measured:
        if not values[column.name].null_count:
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
        own = column.from_arrow(values[column.name])
        own = column.to_arrow(np.where(np.isnan(own), column.offset + means[strata], own))
        values = values.set_column(values.column_names.index(column.name), column.name, own)
    return values


def _strata(values: pa.Table, outline: Outline) -> Ints:
    return outline.strata.codes_of(values) if outline.strata else np.zeros(len(values), np.int64)
