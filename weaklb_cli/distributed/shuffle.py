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

from weaklb_cli.distributed.tasks import holding, task
from weaklb_cli.runner import Addressed, parcels, unwrapped


def shuffle(senders: Sequence[Delayed], count: int) -> list[Delayed]:
    """For each of `count` targets, a table of its rows in the order of their senders."""
    if count == 1:
        return [task(_join, list(senders))]
    packed = [task(_pack, rows, sender=number, count=count) for number, rows in enumerate(senders)]
    frames = dask.dataframe.from_delayed(packed, _frame([], 0, []), verify_meta=False)
    routed = frames.set_index("target", divisions=list(range(count + 1)), shuffle_method="p2p")
    return [holding(task(_unpack, delivery), senders) for delivery in routed.to_delayed()]


def _join(sent: list[Addressed]) -> pa.Table:
    return pa.concat_tables([table for table, _ in sent]).combine_chunks()


def _pack(addressed: Addressed, sender: int, count: int) -> pd.DataFrame:
    contents = dict(parcels(addressed, count, to_all=not sender))
    return _frame(list(contents), sender, list(contents.values()))


def _frame(targets: list[int], sender: int, contents: list[bytes]) -> pd.DataFrame:
    rows = pd.arrays.ArrowExtensionArray(pa.array(contents, pa.large_binary()))
    return pd.DataFrame({"target": np.array(targets, np.int64), "sender": sender, "rows": rows})


def _unpack(delivery: pd.DataFrame) -> pa.Table:
    contents, order = pa.array(delivery["rows"]), np.argsort(delivery["sender"].to_numpy())
    return unwrapped([contents[at].as_buffer() for at in order.tolist()])
