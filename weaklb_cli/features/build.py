"""From a piece of a table to its records."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Ints
from weaklb_cli.errors import DataError
from weaklb_cli.features.choose import read_columns
from weaklb_cli.features.encoding import CENTER_ROW
from weaklb_cli.features.features import Features
from weaklb_cli.features.labels import read_labels, read_min_sizes, read_people, read_weights
from weaklb_cli.features.missing import remaining_rows
from weaklb_cli.features.outline import Outline
from weaklb_cli.features.parsing import CellReader, Cells
from weaklb_cli.features.roles import Roles
from weaklb_cli.options import Options
from weaklb_cli.tables.plain import as_text
from weaklb_cli.tables.table import Table
from weaklb_cli.workers import Workers


class Piece(Protocol):
    """Consecutive rows of a table."""

    @property
    def first_row(self) -> int: ...
    def read(self, names: Sequence[str]) -> Table: ...
    def head(self) -> "Piece": ...


@dataclass(frozen=True)
class Whole:
    """A table in memory is one piece, whose columns are parsed only once."""

    reader: CellReader
    first_row: int = 0

    def read(self, names: Sequence[str]) -> Table:
        return self.reader.table

    def head(self) -> "Whole":
        return self


def open_piece(piece: Piece, names: Sequence[str], options: Options) -> CellReader:
    if isinstance(piece, Whole):
        return piece.reader
    return CellReader(piece.read(list(dict.fromkeys(names))), options)


def open_records(piece: Piece, roles: Roles, options: Options) -> tuple[CellReader, Ints]:
    """A reader of all columns that have a role, and the rows that are released."""
    reader = open_piece(piece, [*roles.candidates, *sorted(roles.others)], options)
    chosen = (
        read_columns(reader, roles, roles.candidates, Workers())
        if options.missing == "drop"
        else []
    )
    return reader, released_rows(piece, reader, roles, chosen)


def released_rows(piece: Piece, reader: CellReader, roles: Roles, required: list[Cells]) -> Ints:
    """Those that are not suppressed, and with any `required` columns have no blank in those."""
    rows = np.arange(reader.table.data.num_rows)
    if required:
        rows = remaining_rows([*required, *map(reader.category, roles.strata)])
    return (
        np.setdiff1d(rows, np.array(roles.left_out) - piece.first_row, True)
        if roles.left_out
        else rows
    )


def read_ids(reader: CellReader, name: str, rows: Ints) -> pa.ChunkedArray:
    return as_text(reader.stored(name)).take(rows)


def read_records(outline: Outline, piece: Piece) -> Features:
    roles, values, blanks = outline.roles, {}, {}
    reader, rows = open_records(piece, roles, outline.options)
    if outline.matrix is not None:
        # No row is ever dropped, so a record's row in the matrix is its row in the input.
        values[CENTER_ROW] = rows.astype(float)
    else:
        chosen = read_columns(reader, roles, roles.candidates, Workers())
        for column, cells in zip(outline.encoding.columns, chosen, strict=True):
            values[column.name] = own = column.values_of(cells.take(rows).values)
            if column.is_coded and (is_unknown := np.isnan(own)).any():
                raise DataError(
                    f"{reader.table.cell(int(rows[is_unknown.argmax()]), column.name)}: the value "
                    "is not in the --hierarchy. Add a line for it, or declare it missing with "
                    "--na-values."
                )
            if outline.moments[column.name].missing:
                blanks[column.name] = np.isnan(own)
                values[column.name] = np.where(blanks[column.name], column.fill, own)
    labels = read_labels(reader, (*roles.strata, *roles.sensitive), rows)
    person, bounds, ids = roles.person_column, roles.min_size_column, roles.id_column
    return Features(
        outline,
        piece.first_row + rows,
        values,
        blanks,
        sensitive={own.name: own.codes_of(labels) for own in outline.sensitive},
        kept={name: reader.verbatim(name).take(rows) for name in roles.keep},
        strata=outline.strata.codes_of(labels) if outline.strata else None,
        people=read_people(reader, person, rows, piece.first_row)
        if person and outline.people
        else None,
        weights=read_weights(reader, roles.weight_column, rows),
        min_sizes=read_min_sizes(reader, bounds, rows) if bounds else None,
        ids=read_ids(reader, ids, rows) if ids else None,
    )
