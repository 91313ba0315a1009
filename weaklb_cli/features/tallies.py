"""What the survey counts in one piece of a table. The tallies of pieces can be merged."""

from typing import Any

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Floats
from weaklb_cli.errors import NeedsWholeTable
from weaklb_cli.features.build import (
    Piece,
    Whole,
    open_piece,
    open_records,
    read_records,
    released_rows,
)
from weaklb_cli.features.choose import check_choice, read_columns
from weaklb_cli.features.labels import (
    Census,
    read_labels,
    read_min_sizes,
    read_people,
    read_weights,
)
from weaklb_cli.features.missing import Gaps
from weaklb_cli.features.outline import Outline
from weaklb_cli.features.parsing import Cells
from weaklb_cli.features.roles import (
    Roles,
)
from weaklb_cli.features.sphere import check_places
from weaklb_cli.features.summaries import DATE, NUMBER, Summary
from weaklb_cli.features.suspicions import (
    coarse_warnings,
    column_warnings,
    constant_warnings,
    copy_marks,
    kept_warning,
    spelling_warnings,
)
from weaklb_cli.options import Options
from weaklb_cli.runner import Addressed, Peak
from weaklb_cli.workers import Workers

_COLUMNS_AT_ONCE = 16


def tally_columns(
    piece: Piece, options: Options, workers: Workers, roles: Roles, drops: bool
) -> dict[str, Any]:
    reader = open_piece(
        piece, [*roles.candidates, *roles.strata, *filter(None, [roles.weight_column])], options
    )
    columns = read_columns(reader, roles, roles.candidates, workers)
    for cells in () if isinstance(piece, Whole) else columns:
        if cells.kind in (NUMBER, DATE) and reader.is_stored_as_text(cells.name):
            # Each piece would guess the spelling anew, and might guess otherwise.
            raise NeedsWholeTable(
                f"Column {cells.name!r} holds {cells.kind}s as text, which --scheduler does not "
                "convert. Store it with its type, or name it in --categorical."
            )
    required = [*columns, *map(reader.category, roles.strata)]
    gaps = Gaps.of(reader.table.data.num_rows, required, piece.first_row)
    rows = released_rows(piece, reader, roles, columns if drops else [])
    weights = read_weights(reader, roles.weight_column, rows)

    def summarize(cells: Cells) -> Summary:
        counts_decimals = roles.treatments[cells.name].keeps_decimals or options.ranges
        return cells.take(rows).summarize(weights, counts_decimals=counts_decimals)

    return {
        "gaps": gaps,
        "negated_weight": Peak(0.0 if weights is None else -weights.min(initial=np.inf)),
        "summaries": {own.name: own for own in workers.map(summarize, columns)},
        "formats": [(cells.name, cells.date_format) for cells in columns if cells.date_format],
    }


def tally_choice(
    piece: Piece, options: Options, workers: Workers, roles: Roles, chosen: tuple[str, ...]
) -> list[str]:
    return check_choice(open_piece(piece.head(), roles.candidates, options), roles, chosen)


def tally_directions(piece: Piece, options: Options, workers: Workers, roles: Roles) -> Floats:
    reader = open_piece(piece, roles.candidates, options)
    check_places(reader, columns := read_columns(reader, roles, roles.candidates, workers))
    east = np.radians(columns[1].values)
    return np.array([np.nansum(np.sin(east)), np.nansum(np.cos(east))])


def tally_blanks(piece: Piece, options: Options, workers: Workers, outline: Outline) -> Census:
    blanks = read_records(outline, piece).blanks
    return Census.of(pa.table({name: own.astype(np.int64) for name, own in blanks.items()}))


def tally_labels(piece: Piece, options: Options, workers: Workers, roles: Roles) -> dict[str, Any]:
    reader, rows = open_records(piece, roles, options)
    for name in roles.sensitive:
        if levels := roles.treatments[name].levels:
            reader.ranks(name, levels)  # Here an error can still name the line.
    tally: dict[str, Any] = {
        "strata": Census.of(read_labels(reader, roles.strata, rows)) if roles.strata else None,
        "sensitive": {n: Census.of(read_labels(reader, (n,), rows)) for n in roles.sensitive},
    }
    if roles.min_size_column:
        bounds = read_min_sizes(reader, roles.min_size_column, rows)
        tally["negated_bound"] = Peak(-bounds.min(initial=2**53))
    return tally


def send_people(piece: Piece, roles: Roles, options: Options, count: int) -> Addressed:
    reader, rows = open_records(piece, roles, options)
    people = read_people(reader, str(roles.person_column), rows, piece.first_row)
    return pa.table({"person": people}), people % count


def count_people(table: pa.Table, target: int) -> int:
    return int(np.count_nonzero(np.diff(np.sort(table["person"])))) + bool(len(table))


def tally_suspicions(
    piece: Piece, options: Options, workers: Workers, outline: Outline
) -> list[str]:
    """Warnings about the columns, judged by one piece."""
    roles, warnings = outline.roles, []
    reader, rows = open_records(piece, roles, options)
    if outline.matrix is None and len(rows):
        columns = [own.take(rows) for own in read_columns(reader, roles, roles.candidates, workers)]
        warnings += column_warnings(columns, workers.map(Cells.summarize, columns))
        if options.centers == "free":
            warnings += coarse_warnings(outline.encoding.measured)
        warnings += constant_warnings(outline)
    kept = (kept_warning(name, reader.stored(name).take(rows)) for name in roles.keep)
    return [*spelling_warnings(reader), *warnings, *filter(None, kept)]


def tally_copies(
    piece: Piece, options: Options, workers: Workers, names: list[str], stride: int
) -> pa.Table:
    batches = (
        names[start : start + _COLUMNS_AT_ONCE] for start in range(0, len(names), _COLUMNS_AT_ONCE)
    )
    return copy_marks((piece.read(batch).data.select(batch) for batch in batches), stride, workers)
