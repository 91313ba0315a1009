"""Caps at percentiles, from a sample that is the same however the table is cut into pieces."""

from collections.abc import Sequence
from dataclasses import replace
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
    """A percentile is a value of the column, the nearest on the side of the middle."""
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
            else float(np.quantile(values, share, method="lower" if is_high else "higher"))
            for is_high, (side, limit) in enumerate(zip(own.cap, own.limits, strict=True))
        )
        if limits[0] > limits[1]:
            raise DataError(f"The low --cap of {name!r} is above the high one. Move them apart.")
        treatments[name] = replace(own, limits=limits)
    return replace(roles, treatments=treatments)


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
