"""Picking the smallest few of many keys, each of which carries a row, in compiled code."""

from weaklb_cli.arrays import Floats, SmallInts
from weaklb_cli.compiled import inlined, routine


@routine
def select(keys: Floats, rows: SmallInts, start: int, stop: int, boundary: int) -> None:
    """Reorder a range so that no key before `boundary` exceeds a key from there on."""
    while start < boundary < stop:
        quarter = (stop - start) // 4
        a, b, c = keys[start + quarter], keys[(start + stop) // 2], keys[stop - 1 - quarter]
        pivot = max(min(a, b), min(max(a, b), c))
        split = _partition(keys, rows, start, stop, pivot, ties_first=False)
        if split == start:
            # The pivot is the least key. Setting its ties aside keeps duplicates linear.
            split = _partition(keys, rows, start, stop, pivot, ties_first=True)
            if boundary <= split:
                return
        if boundary < split:
            stop = split
        else:
            start = split


@inlined
def _partition(
    keys: Floats, rows: SmallInts, start: int, stop: int, pivot: float, ties_first: bool
) -> int:
    split = start
    for place in range(start, stop):
        # Always swapping is faster than a branch that the processor cannot predict.
        key, row = keys[place], rows[place]
        keys[place], rows[place] = keys[split], rows[split]
        keys[split], rows[split] = key, row
        split += (key <= pivot) if ties_first else (key < pivot)
    return split


@inlined
def replace_largest(keys: Floats, rows: SmallInts, size: int, key: float, row: int) -> None:
    """Put an entry in place of the top of a max-heap."""
    place, child = 0, 1
    while child < size:
        child += keys[min(child + 1, size - 1)] > keys[child]
        if keys[child] <= key:
            break
        keys[place], rows[place] = keys[child], rows[child]
        place, child = child, 2 * child + 1
    keys[place], rows[place] = key, row


@inlined
def sort_heap(keys: Floats, rows: SmallInts) -> None:
    for size in range(len(keys) - 1, 0, -1):
        key, row = keys[size], rows[size]
        keys[size], rows[size] = keys[0], rows[0]
        replace_largest(keys, rows, size, key, row)
