"""The columns that constrain clusters without adding distance: strata, people, sensitive values."""

import contextlib
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Floats, Ints, as_floats, as_ints
from weaklb_cli.errors import DataError
from weaklb_cli.features.parsing import CellReader
from weaklb_cli.features.summaries import CATEGORY, check_level_count
from weaklb_cli.tables.hashing import hash_numbers, hash_rows
from weaklb_cli.tables.ordering import number_rows
from weaklb_cli.tables.plain import as_text, comparable_floats, matches, null_where

UNKNOWN = -1
_HEAVIEST = 1e30  # So that sums of weights times costs stay finite.
_PLAIN_NUMBER = r"^-?(0|[1-9]\d*)(\.\d+)?$"


@dataclass(frozen=True)
class Census:
    """The different rows of some columns, in order, and how often each stands."""

    values: pa.Table
    counts: Ints

    @classmethod
    def of(cls, table: pa.Table, counts: Ints | None = None) -> "Census":
        hashes = hash_rows(table.columns, len(table))
        _, firsts, kinds = np.unique(hashes, return_index=True, return_inverse=True)
        order = number_rows(table.take(firsts))[1]
        return cls(table.take(firsts[order]), as_ints(np.bincount(kinds, counts)[order]))

    def merge(self, other: "Census") -> "Census":
        both = pa.concat_tables([self.values, other.values])
        total = Census.of(both, np.append(self.counts, other.counts))
        check_level_count(len(total.values), both.column_names)
        return total

    def codes_of(self, table: pa.Table) -> Ints:
        """The position of each row, or UNKNOWN. A CSV file gives them back as text."""
        sides = [table.select(self.values.column_names), self.values]
        as_is = sides[0].schema == sides[1].schema
        rows, known = (
            hash_rows(side.columns if as_is else map(as_text, side.columns), len(side))
            for side in sides
        )
        return as_ints(pc.index_in(pa.array(rows), pa.array(known)).fill_null(UNKNOWN).to_numpy())


@dataclass(frozen=True)
class Sensitive:
    """Codes count from 0, and rank numbers and dates. A blank has the code UNKNOWN."""

    name: str
    levels: pa.Array  # As they are written, so several may have one code.
    codes: Ints
    shares: Floats  # Of each code among the known values.
    blanks: int
    is_ordered: bool

    @classmethod
    def of(
        cls, census: Census, reader: CellReader, order: tuple[str, ...], *, is_category: bool
    ) -> "Sensitive":
        """`reader` says how the table spells numbers."""
        [name], levels = census.values.column_names, census.values[0]
        reader = CellReader(replace(reader.table, data=census.values), reader.options)
        cells = reader.category(name)
        if order:
            cells = reader.ranks(name, order)
        elif not is_category:
            with contextlib.suppress(DataError):  # Mixed values can still be told apart.
                cells = reader.any_kind(name)
        values, is_known = pa.table({name: cells.values})[0], ~cells.missing
        if cells.kind == CATEGORY and not is_category and values.type == pa.string():
            is_number = matches(values, _PLAIN_NUMBER)
            numbers = as_text(null_where(pc.invert(is_number), values).cast(pa.float64()))
            values = pc.if_else(is_number, numbers, values)
        codes = np.full(len(levels), UNKNOWN)
        codes[is_known] = number_rows(pa.table({name: values.filter(is_known)}))[0]
        counts = np.bincount(codes[is_known], census.counts[is_known])
        blanks = int(census.counts[~is_known].sum())
        shares = counts / max(counts.sum(), 1)
        return cls(name, levels.combine_chunks(), codes, shares, blanks, cells.kind != CATEGORY)

    def codes_of(self, table: pa.Table) -> Ints:
        return self.codes[pc.index_in(table[self.name], self.levels).to_numpy()]


def read_labels(reader: CellReader, names: tuple[str, ...], rows: Ints) -> pa.Table:
    return pa.table({name: _comparable(reader.verbatim(name)).take(rows) for name in names})


def read_people(reader: CellReader, name: str, rows: Ints, first_row: int) -> Ints:
    """A number that stands for the person of each row. A blank is a person of its own."""
    cells = reader.category(name).take(rows)
    hashes = hash_rows([cells.values], len(rows))
    return np.where(cells.missing, hash_numbers(first_row + rows), hashes).view(np.int64)


def read_weights(reader: CellReader, name: str | None, rows: Ints) -> Floats | None:
    if name is None:
        return None
    cells = reader.numbers(name, allow_codes=True)
    weights = np.full(len(rows), np.nan) if cells is None else cells.values[rows]
    if (unfit := ~((weights >= 1 / _HEAVIEST) & (weights <= _HEAVIEST))).any():
        raise DataError(
            f"{reader.table.cell(int(rows[unfit.argmax()]), name)}: --weight-column needs a number "
            "above 0, from 1e-30 to 1e30, in every row. Correct it, or remove the row."
        )
    return as_floats(weights)


def read_min_sizes(reader: CellReader, name: str, rows: Ints) -> Ints:
    cells = reader.numbers(name, allow_codes=True)
    sizes = np.full(len(rows), np.nan) if cells is None else cells.values[rows]
    if (unfit := ~((sizes >= 1) & (sizes == np.rint(sizes)))).any():
        raise DataError(
            f"{reader.table.cell(int(rows[unfit.argmax()]), name)}: --min-size-column needs a "
            "whole number of 1 or more in every row."
        )
    return as_ints(np.minimum(sizes, 2.0**53))


def _comparable(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Values that a reader of the release cannot tell apart become one value."""
    if pa.types.is_floating(column.type):
        return comparable_floats(column)
    return null_where(pc.equal(column, ""), column) if column.type == pa.string() else column
