"""A cluster's known sensitive values are within an earth mover's distance t of the table's."""

import math

import numpy as np

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.clustering.rules.rule import Rule, Tally, histogram
from weaklb_cli.compiled import inlined, routine

_ROUNDING = 1e-12
_HEADING = 2  # The terms are t, whether values have an order, and then the table's shares.


class Closeness(Rule):
    stage = "closeness"
    survives_overlap = False

    @classmethod
    def of(cls, codes: Ints, shares: Floats, most: float, *, is_ordered: bool) -> "Closeness":
        """A negative code is a blank. `shares` are those of each code in the whole table."""
        if is_ordered:  # The area under the cumulative shares, up to each code.
            shares = np.append(0, np.cumsum(np.cumsum(shares)))
        return cls(
            np.where(codes < 0, np.nan, codes)[:, None], np.append([most, is_ordered], shares)
        )

    def ranks(self) -> Floats:
        return self.values[:, 0]

    def refusal(self, shortfall: float, bound: int) -> tuple[str, str]:
        best = math.ceil((self.terms[0] + shortfall) * 1000) / 1000
        return (
            f"sensitive values at a distance of {best:g} from the whole table's, and not every "
            "cluster can be closer",
            f"Raise --t-closeness to {best:g} or more",
        )


@routine
def excess_distance(tally: Tally, size: int, column: int, bound: int, terms: Floats) -> float:
    distinct, total, distance, table = histogram(tally, size, column), 0.0, 0.0, terms[_HEADING:]
    for place in range(distinct):
        total += tally.sums[place]
    height, start = 0.0, 0
    for place in range(distinct):
        code, share = int(tally.keys[place]), tally.sums[place] / total
        if terms[1]:
            distance += _area_between(table, height, start, code)
            height, start = height + share, code
        else:
            distance += max(share - table[code], 0.0)
    if terms[1] and distinct:
        distance += _area_between(table, height, start, len(table) - 1)
        distance /= max(len(table) - 2, 1)
    return distance - terms[0] if distance > terms[0] + _ROUNDING else 0.0


@inlined
def _area_between(areas: Floats, height: float, start: int, stop: int) -> float:
    """Between the table's cumulative shares and a flat line, over the codes from start to stop."""
    low, high = start, stop
    if low < high and areas[low + 1] - areas[low] >= height:
        high = low
    elif low < high and areas[high] - areas[high - 1] < height:
        low = high
    while low < high:  # To the first code where the table's is no lower.
        middle = (low + high) // 2
        low, high = (
            (middle + 1, high) if areas[middle + 1] - areas[middle] < height else (low, middle)
        )
    below = height * (low - start) - (areas[low] - areas[start])
    return below + areas[stop] - areas[low] - height * (stop - low)
