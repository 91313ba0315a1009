"""The order of a table's rows by their values, with blanks last."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Ints


def sorted_order(columns: Sequence[pa.Array | pa.ChunkedArray]) -> Ints:
    keys = pa.table({str(place): column for place, column in enumerate(columns)})
    order = pc.sort_indices(keys, [(name, "ascending") for name in keys.column_names])
    return order.to_numpy().astype(np.int64)


def number_rows(table: pa.Table) -> tuple[Ints, Ints]:
    """Each row's rank among the different ones, and the first row of each rank."""
    order = sorted_order(table.columns)
    is_new = np.arange(len(table)) == 0
    for column in table.take(order).columns:
        previous, current = column[:-1], column[1:]
        one_is_blank = pc.xor(previous.is_null(), current.is_null())
        is_new[1:] |= pc.coalesce(pc.not_equal(previous, current), one_is_blank).to_numpy()
    ranks = np.empty(len(order), np.int64)
    ranks[order] = np.cumsum(is_new) - 1
    return ranks, order[is_new]


def without_ties(column: pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """Floats as their bits: 0.0 and -0.0 look different, and a tie would keep the input's order."""
    if not pa.types.is_floating(column.type):
        return column
    return column.combine_chunks().view(pa.type_for_alias(f"int{column.type.bit_width}"))


def side_by_side(*tables: pa.Table) -> pa.Table:
    columns = [column for table in tables for column in table.columns]
    return pa.table(columns, names=[name for table in tables for name in table.column_names])
