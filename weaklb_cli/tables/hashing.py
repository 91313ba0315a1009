"""64-bit hashes of cells and rows, by which equal ones find each other in any piece."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from weaklb_cli.arrays import Ints, SmallInts
from weaklb_cli.compiled import kernel
from weaklb_cli.tables.plain import as_text

Hashes = NDArray[np.uint64]

_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_OF_BLANK = np.uint64(0x6A09E667F3BCC908)


def mixed(hashes: Hashes, more: Hashes | np.uint64) -> Hashes:
    """A hash of both, in that order."""
    hashes = hashes * _ODD_MULTIPLIER
    hashes ^= hashes >> np.uint64(32)
    hashes += more
    hashes *= _ODD_MULTIPLIER
    hashes ^= hashes >> np.uint64(29)
    return hashes


def hash_numbers(numbers: Ints, seed: int = 0) -> Hashes:
    return mixed(mixed(numbers.astype(np.uint64), np.uint64(seed)), _OF_BLANK)


def hash_rows(columns: Iterable[pa.ChunkedArray], size: int) -> Hashes:
    """Equal values hash alike if their columns have one type."""
    hashes = np.zeros(size, np.uint64)
    for column in columns:
        hashes = mixed(hashes, hash_cells(column))
    return hashes


def hash_cells(column: pa.ChunkedArray) -> Hashes:
    if column.type in (pa.float64(), pa.int64()):
        hashes = column.fill_null(0).to_numpy().view(np.uint64)
    else:
        hashes = np.concatenate([np.empty(0, np.uint64), *map(_hash_texts, as_text(column).chunks)])
    return np.where(column.is_null(), _OF_BLANK, hashes) if column.null_count else hashes


def _hash_texts(texts: pa.Array) -> Hashes:
    hashes = np.empty(len(texts), np.uint64)
    if len(texts):
        _, offsets, content = texts.buffers()
        ends = np.frombuffer(offsets, np.int32)[texts.offset : texts.offset + len(texts) + 1]
        letters = np.frombuffer(content or b"", np.uint8)
        letters.flags.writeable = False  # One signature, whoever owns the bytes.
        _fill_hashes(letters, ends.copy(), hashes)
    return hashes


@kernel
def _fill_hashes(letters: NDArray[np.uint8], ends: SmallInts, hashes: Hashes) -> None:
    for cell in range(len(hashes)):
        state = np.uint64(ends[cell + 1] - ends[cell])
        for place in range(ends[cell], ends[cell + 1]):
            state = (state + np.uint64(letters[place]) + np.uint64(1)) * _ODD_MULTIPLIER
            state ^= state >> np.uint64(29)
        hashes[cell] = state
