"""An Arrow file or stream, also known as Feather, as a table."""

import pyarrow as pa

from weaklb_cli.errors import DataError
from weaklb_cli.tables.limits import check_cell_sizes, check_unpacked, require_memory
from weaklb_cli.tables.parquet import clean_columns
from weaklb_cli.tables.plain import level_orders, plain_column
from weaklb_cli.tables.table import Table


def read_arrow(data: bytes, name: str, packed_size: int) -> Table:
    try:
        cells = _read_batches(data, name, packed_size)
        cells.validate(full=True)
        cells, index = clean_columns(cells, name)
    except (pa.ArrowException, OSError, ValueError):
        raise DataError(f"{name} is not a whole Arrow file. Write it again.") from None
    # Dictionaries are unpacked only once their size has been checked.
    columns = [own if pa.types.is_dictionary(own.type) else plain_column(own) for own in cells]
    cells = pa.table(columns, names=cells.column_names)
    table = Table(name, "", "arrow", cells, index_columns=index, orders=level_orders(cells))
    check_cell_sizes(table)
    return table


def _read_batches(data: bytes, name: str, packed_size: int) -> pa.Table:
    if data.startswith(b"ARROW1"):
        reader = pa.ipc.open_file(data)
        stored = map(reader.get_batch, range(reader.num_record_batches))
    else:
        stored = reader = pa.ipc.open_stream(data)
    batches, size = [], 0
    for batch in stored:
        batches.append(batch)
        check_unpacked(size := size + batch.nbytes, packed_size, name)
    require_memory(size, f"Reading {name}")
    return pa.Table.from_batches(batches, reader.schema)
