"""A pandas DataFrame as a table."""

import contextlib
import hashlib
from datetime import datetime
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa

from weaklb_cli.tables.limits import check_cell_sizes, check_column_count
from weaklb_cli.tables.names import column_names
from weaklb_cli.tables.plain import level_orders, plain_table
from weaklb_cli.tables.table import Table

_NAME = "dataframe"


def read_frame(frame: Any) -> Table:
    check_column_count(frame.shape[1], _NAME)
    labels = list(map(str, frame.columns))
    index = {
        str(key): frame.index.get_level_values(level)
        for level, key in enumerate(frame.index.names)
        if key is not None and str(key) not in labels
    }
    names = column_names([*labels, *index])
    columns = [*(series for _, series in frame.items()), *index.values()]
    typed = pa.Table.from_arrays(list(map(to_arrow, columns)), names=names)
    cells = plain_table(typed)
    checksum = hashlib.sha256(cells.schema.serialize())
    for batch in cells.to_batches(1 << 16):
        checksum.update(batch.serialize())
    table = Table(
        _NAME,
        checksum.hexdigest(),
        "csv",
        cells,
        index_columns=tuple(names[len(labels) :]),
        orders=level_orders(typed),
    )
    check_cell_sizes(table)
    return table


def to_arrow(series: Any) -> pa.Array:
    """Intervals, periods and values of mixed types become the text that a CSV file would hold."""
    objects = series.dropna().to_numpy() if series.dtype == object else ()
    if not _are_mixed(objects):
        with contextlib.suppress(pa.ArrowException, OverflowError, TypeError, ValueError):
            column = pa.array(series, from_pandas=True)
            kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
            if not isinstance(kind, pa.BaseExtensionType):
                return column
    if series.dtype.kind in "iuf" or (len(objects) and all(map(_is_number, objects))):
        with contextlib.suppress(ValueError, ArithmeticError):  # Sparse, byte-swapped or mixed.
            return _as_numbers(series)
    pairs = zip(series, series.isna(), strict=True)
    text = [None if gap else str(value).encode(errors="backslashreplace") for value, gap in pairs]
    return pa.array(text, pa.string())


def _are_mixed(objects: Any) -> bool:
    """Arrow would force such values into the type of the first, as a number into a date."""
    kinds = set(map(type, objects))
    if kinds and all(issubclass(kind, datetime) for kind in kinds):
        return len({moment.tzinfo is None for moment in objects}) > 1
    return len(kinds) > 1 and not all(map(_is_number, objects))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def _as_numbers(series: Any) -> pa.Array:
    if series.dtype.kind in "iu" and not series.hasnans:
        return pa.array(series.to_numpy(f"{series.dtype.kind}8"))
    floats = series.to_numpy(float, na_value=np.nan)
    if series.dtype == object and (np.abs(floats) >= 2**53).any():
        raise OverflowError  # As text, a long identifier keeps its digits.
    return pa.array(floats, from_pandas=True)
