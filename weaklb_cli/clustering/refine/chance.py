"""Random numbers for compiled code."""

import math

import numpy as np

from weaklb_cli.compiled import inlined, wide

# Quantiles of the exponential distribution: how many temperatures uphill a move may go.
LUCK = np.array([-math.log((rank + 0.5) / 1024) for rank in range(1024)])


@inlined
def next_random(state: np.uint64) -> tuple[np.uint64, int]:
    """SplitMix64: the next state, and 63 random bits."""
    state += np.uint64(0x9E3779B97F4A7C15)
    mixed = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state, wide((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(1))
