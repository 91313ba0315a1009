"""Caps at percentiles, from a sample that is the same however the table is cut into pieces."""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import ROUND_FLOOR, Decimal
from functools import partial

import numpy as np

from weaklb_cli.arrays import Floats
from weaklb_cli.errors import DataError
from weaklb_cli.features.build import Piece, open_piece
from weaklb_cli.features.choose import read_columns
from weaklb_cli.features.roles import Roles
from weaklb_cli.features.summaries import CODED
from weaklb_cli.options import Options
from weaklb_cli.options.parsers import percentage
from weaklb_cli.runner import Runner
from weaklb_cli.tables.hashing import hash_numbers
from weaklb_cli.workers import Workers

_MOST_ROWS = 1_000_000  # Up to so many, a percentile is exact.


def with_percentiles(
    roles: Roles, pieces: Sequence[Piece], rows: int, options: Options, runner: Runner
) -> Roles:
    names = [name for name in roles.candidates if "%" in "".join(roles.treatments[name].cap)]
    if not names:
        return roles
    tally = partial(_sample, roles=roles, names=names, options=options, share=_MOST_ROWS / rows)
    treatments = dict(roles.treatments)
    for name, parts in runner.reduce("Reading", tally, pieces).items():
        values, own = np.concatenate(parts), treatments[name]
        limits = tuple(
            limit
            if (share := percentage(side)) is None or not len(values)
            else _limit(values, share, options.min_size or 1, is_high=bool(is_high))
            for is_high, (side, limit) in enumerate(zip(own.cap, own.limits, strict=True))
        )
        if limits[0] > limits[1]:
            raise DataError(f"The low --cap of {name!r} is above the high one. Move them apart.")
        treatments[name] = replace(own, limits=limits)
    return replace(roles, treatments=treatments)


def _limit(values: Floats, share: float, size: int, *, is_high: bool) -> float:
    """The roundest number among the `size` values from the percentile toward the middle.

    It is published, and the percentile itself is one person's value.
    """
    if not is_high:
        return -_limit(-values, 1 - share, size, is_high=True) + 0.0
    place = int(round(share * (len(values) - 1), 9))
    low, high = np.sort(values)[[max(place - size + 1, 0), place]]
    digits = -math.ceil(math.log10(max(abs(low), abs(high)) or 1))
    while (limit := _rounded_down(float(high), digits)) < low:
        digits += 1
    return limit


def _rounded_down(value: float, digits: int) -> float:
    return float(Decimal(repr(value)).quantize(Decimal(1).scaleb(-digits), ROUND_FLOOR))


def _sample(
    piece: Piece, roles: Roles, names: list[str], options: Options, share: float
) -> dict[str, list[Floats]]:
    reader = open_piece(piece, names, options)
    is_sampled = (
        hash_numbers(piece.first_row + np.arange(len(reader.table.data))) / 2.0**64 <= share
    )
    columns = [
        own for own in read_columns(reader, roles, names, Workers()) if own.kind not in CODED
    ]
    return {cells.name: [cells.values[is_sampled & ~cells.missing]] for cells in columns}
