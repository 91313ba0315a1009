"""Picking the smallest few of many keys, each of which carries a row, in compiled code."""

from weaklb_cli.arrays import Floats, SmallInts
from weaklb_cli.compiled import inlined, routine


@routine
def select(keys: Floats, rows: SmallInts, boundary: int) -> None:
    """Reorder so that no key before `boundary` exceeds a key from there on."""
    start, stop, takes_ties, pivot = 0, len(keys), False, 0.0
    while start < boundary < stop:
        if not takes_ties:
            quarter = (stop - start) // 4
            a, b, c = keys[start + quarter], keys[(start + stop) // 2], keys[stop - 1 - quarter]
            pivot = max(min(a, b), min(max(a, b), c))
        split = start
        for place in range(start, stop):
            # Always swapping is faster than a branch that the processor cannot predict.
            key, row = keys[place], rows[place]
            keys[place], rows[place] = keys[split], rows[split]
            keys[split], rows[split] = key, row
            split += (key < pivot) | (takes_ties & (key == pivot))
        if takes_ties and boundary <= split:
            return
        # When the pivot is the least key, setting its ties aside keeps duplicates linear.
        takes_ties = split == start
        if boundary < split:
            stop = split
        else:
            start = split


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
