"""The dual of the center-cost linear program: a price for each client."""

import numpy as np

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.clustering.center_costs.cost_table import CostTable

_STEPS = 150
_ROWS_AT_ONCE = 16  # So that temporary arrays stay in the processor's cache.


def reduced_costs(table: CostTable, prices: Floats) -> Floats:
    """Each facility's opening cost, less what its clients would save against their prices."""
    blocks = range(0, len(table.rows), _ROWS_AT_ONCE)
    paid = [
        np.minimum(prices, table.connection[start : start + _ROWS_AT_ONCE]).sum(axis=1)
        for start in blocks
    ]
    return table.opening + np.concatenate(paid) - prices.sum()


def dual_bound(table: CostTable, prices: Floats, reduced: Floats) -> tuple[float, Ints]:
    """A value that no solution falls below, whatever the prices, and the facilities it opens."""
    best = np.argsort(reduced, kind="stable")[: table.limit]
    best = best[: max(1, int((reduced[best] < 0).sum()))]
    return float(prices.sum() + reduced[best].sum()), best


def estimate_prices(table: CostTable, opened: Ints) -> Floats:
    """Nearly optimal prices, by the volume algorithm from what clients pay in a given solution."""
    served_by = table.connection[opened].argmin(axis=0)
    opening_share = table.opening[opened][served_by] / np.bincount(served_by)[served_by]
    trial = best = table.connection[opened].min(axis=0) + opening_share
    target, highest, step = table.total(opened), -np.inf, 0.5
    direction = np.zeros(len(best))
    for _ in range(_STEPS):
        bound, chosen = dual_bound(table, trial, reduced_costs(table, trial))
        step = min(2.0, step * 1.1) if bound > highest else step * 0.92
        if bound > highest:
            highest, best = bound, trial
        unserved = 1.0 - (table.connection[chosen] < trial).sum(axis=0)
        direction = 0.9 * direction + 0.1 * unserved if direction.any() else unserved
        if highest >= target or not direction.any():
            break
        length = step * (target - highest) / np.square(direction).sum()
        trial = np.clip(best + length * direction, 0.0, target)
    return best
