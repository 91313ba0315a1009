"""Rows sent from any task to any other, by Dask's peer-to-peer shuffle.

The rows from one sender to one target travel as a single parcel of Arrow bytes. So their types
survive pandas, and sorting the parcels by sender undoes the order in which they arrived.
"""

from collections.abc import Sequence

import dask.dataframe
import numpy as np
import pandas as pd
import pyarrow as pa
from dask.delayed import Delayed

from weaklb_cli.arrays import Ints
from weaklb_cli.distributed.tasks import task

Addressed = tuple[pa.Table, Ints]  # Rows, and the target of each.


def shuffle(senders: Sequence[Delayed], count: int) -> list[Delayed]:
    """For each of `count` targets, a table of its rows in the order of their senders."""
    if count == 1:
        return [task(_join, list(senders))]
    packed = [task(_pack, rows, sender=number, count=count) for number, rows in enumerate(senders)]
    parcels = dask.dataframe.from_delayed(packed, _parcels([], 0, []), verify_meta=False)
    routed = parcels.set_index("target", divisions=list(range(count + 1)), shuffle_method="p2p")
    return [task(_unpack, delivery) for delivery in routed.to_delayed()]


def _join(sent: list[Addressed]) -> pa.Table:
    return pa.concat_tables([table for table, _ in sent]).combine_chunks()


def _pack(addressed: Addressed, sender: int, count: int) -> pd.DataFrame:
    table, targets = addressed
    table = table.take(np.argsort(targets, kind="stable"))
    sizes = np.bincount(targets, minlength=count)
    starts = np.cumsum(sizes) - sizes
    # The first sender writes to everyone, so that a target without rows still learns the columns.
    reached = np.flatnonzero(sizes).tolist() if sender else list(range(count))
    return _parcels(
        reached, sender, [_as_bytes(table.slice(starts[at], sizes[at])) for at in reached]
    )


def _parcels(targets: list[int], sender: int, contents: list[bytes]) -> pd.DataFrame:
    rows = pd.arrays.ArrowExtensionArray(pa.array(contents, pa.large_binary()))
    return pd.DataFrame({"target": np.array(targets, np.int64), "sender": sender, "rows": rows})


def _as_bytes(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def _unpack(parcels: pd.DataFrame) -> pa.Table:
    contents = pa.array(parcels["rows"])
    order = np.argsort(parcels["sender"].to_numpy()).tolist()
    tables = [pa.ipc.open_stream(contents[at].as_buffer()).read_all() for at in order]
    return pa.concat_tables(tables).combine_chunks()
