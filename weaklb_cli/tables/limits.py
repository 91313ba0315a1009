"""How large an input may be, and how much memory is left for it."""

import psutil
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.allowance import address_limit, memory_rooms
from weaklb_cli.errors import DataError
from weaklb_cli.tables.plain import first_true
from weaklb_cli.tables.table import Table

MOST_COLUMNS = 20_000
LONGEST_CELL = 1 << 20  # In bytes, like the next two.
LONGEST_ROW = 4 << 20
FREELY_UNPACKED = 256 << 20  # Beyond this size, a packed file may grow only by
MOST_GROWTH = 200  # this factor. Real tables shrink to between a third and a thirtieth.


def check_column_count(count: int, source: str) -> None:
    if count > MOST_COLUMNS:
        raise DataError(
            f"{source} has {count:,} columns, and the limit is {MOST_COLUMNS:,}. "
            "Save only the columns that you need."
        )


def check_unpacked(size: int, packed_size: int, source: str) -> None:
    if size > max(FREELY_UNPACKED, MOST_GROWTH * packed_size):
        raise DataError(
            f"{source} unpacks to more than the limit of {MOST_GROWTH} times its size. "
            "If that is right, unpack it first, or save it as CSV."
        )


def long_cell_error(place: str) -> DataError:
    return DataError(
        f"{place}: a cell is longer than the limit of {LONGEST_CELL >> 20} MiB. "
        "Close its quote if one is open, or remove the column."
    )


def check_cell_sizes(table: Table) -> None:
    """Refuse a cell that is too long, and dictionaries of text that would not fit unpacked."""
    unpacked = 0
    for name, column in zip(table.data.column_names, table.data.columns, strict=True):
        if (lengths := _cell_lengths(column)) is not None:
            if (pc.max(lengths).as_py() or 0) > LONGEST_CELL:
                row = first_true(pc.greater(lengths, LONGEST_CELL))
                raise long_cell_error(table.cell(row, name))
            unpacked += pc.sum(lengths, min_count=0).as_py()
    require_memory(unpacked, f"Unpacking the text in {table.name}")


def _cell_lengths(column: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """The bytes in each cell of a text column, found without unpacking its dictionary."""
    if column.type == pa.string():
        return pc.binary_length(column)
    if pa.types.is_dictionary(column.type) and column.type.value_type == pa.string():
        parts = [pc.binary_length(part.dictionary).take(part.indices) for part in column.chunks]
        return pa.chunked_array(parts, pa.int32())
    return None


def require_memory(needed: int, purpose: str) -> None:
    free = free_memory()
    if needed > free:
        raise DataError(
            f"{purpose} needs about {needed / 2**30:,.2f} GiB of memory, and {free / 2**30:,.2f} "
            "GiB is free. Use fewer rows or columns, or for Parquet --scheduler local."
        )


def free_memory() -> int:
    """Bytes that this process can still take, within the limits of its container and `ulimit`."""
    rooms = [psutil.virtual_memory().available, *memory_rooms()]
    if limit := address_limit():
        rooms.append(limit - psutil.Process().memory_info().vms)
    return max(0, min(rooms))
