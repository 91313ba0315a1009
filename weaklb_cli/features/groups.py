"""The columns that constrain clusters without adding distance: strata, sensitive, minimum size."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Ints, as_ints
from weaklb_cli.errors import DataError
from weaklb_cli.features.cells import CellReader, Cells
from weaklb_cli.features.column import CATEGORY
from weaklb_cli.features.fit import sorted_levels
from weaklb_cli.tables.plain import comparable_floats, null_where


def level_codes(column: pa.ChunkedArray, levels: pa.Array) -> Ints:
    return as_ints(pc.index_in(column, levels).to_numpy())


def read_strata(reader: CellReader, names: tuple[str, ...], rows: Ints) -> tuple[Ints, pa.Table]:
    """A code per row, and the values of each code."""
    table = pa.table({name: _comparable(reader.stored(name)).take(rows) for name in names})
    codes = np.zeros(len(rows), np.int64)
    for column in table.columns:
        levels = sorted_levels(column)
        combined = codes * len(levels) + level_codes(column, levels)
        _, firsts, codes = np.unique(combined, return_index=True, return_inverse=True)
    return as_ints(codes), table.take(firsts)


def read_sensitive(reader: CellReader, name: str, *, is_category: bool) -> Cells:
    """As numbers or dates, which have an order, unless that would make two values one."""
    category = reader.category(name)
    if is_category:
        return category
    try:
        cells = reader.any_kind(name)
    except DataError:
        return category  # Values need only be told apart here, and mixed ones can be, as text.
    known = ~cells.missing
    written, read = (pc.count_distinct(pc.filter(way.values, known)) for way in (category, cells))
    return cells if written == read else category


def sensitive_codes(cells: Cells) -> Ints:
    if cells.kind == CATEGORY:
        return level_codes(cells.values, sorted_levels(cells.values))
    return as_ints(np.unique(cells.values, return_inverse=True)[1])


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
