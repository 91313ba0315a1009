"""Which records have exactly the values of a representative."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from weaklb_cli.arrays import Ints
from weaklb_cli.audit.links import Links
from weaklb_cli.features.column import DATE, NUMBER, TICKS_PER_DAY, round_decimals
from weaklb_cli.features.encoding import Encoding, Values
from weaklb_cli.features.features import Features

_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_CHUNK_ROWS = 32_768


def equal_records(
    features: Features, links: Links, published: Values, decimals: int | None = None
) -> tuple[Ints, Ints]:
    """Records, and the cluster whose published values and stratum each of them has.

    With `decimals`, records are rounded first. Rows are compared by a 64-bit hash.
    """
    strata = features.strata
    real = row_hashes(features.encoding, features.values, strata, decimals)
    shown_strata = None if strata is None else links.of_any_member(strata)
    shown = row_hashes(features.encoding, published, shown_strata)
    found = pc.index_in(pa.array(real), pa.array(shown)).fill_null(-1).to_numpy()
    records = np.flatnonzero(found >= 0)
    return records, found[records].astype(np.int64)


def row_hashes(
    encoding: Encoding, values: Values, strata: Ints | None = None, decimals: int | None = None
) -> NDArray[np.uint64]:
    columns = encoding.columns
    size = len(values[columns[0].name])
    hashes = np.zeros(size, np.uint64) if strata is None else strata.astype(np.uint64)
    for start in range(0, size, _CHUNK_ROWS):
        chunk = hashes[start : start + _CHUNK_ROWS]
        for column in columns:
            own = values[column.name][start : start + _CHUNK_ROWS]
            if column.kind == DATE:
                own = np.rint(own * TICKS_PER_DAY[column.tick])
            elif column.kind == NUMBER and decimals is not None:
                own = round_decimals(own, decimals)
            chunk ^= chunk >> np.uint64(32)
            chunk *= _ODD_MULTIPLIER
            chunk ^= chunk >> np.uint64(29)
            chunk ^= (own + 0.0).view(np.uint64)  # Adding zero turns -0.0 into 0.0.
    hashes ^= hashes >> np.uint64(32)
    return hashes
