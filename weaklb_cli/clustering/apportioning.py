"""Dividing a number of clusters among the parts of a table."""

import numpy as np

from weaklb_cli.arrays import Floats, Ints


def share_out(total: int, weights: Floats) -> Ints:
    """Whole numbers in proportion to `weights` that add up to `total`."""
    running = np.cumsum(weights if weights.sum() > 0 else np.ones(len(weights)))
    return np.diff(np.rint(running / running[-1] * total).astype(np.int64), prepend=0)


def share_within(total: int, weights: Floats, usable: Ints) -> Ints:
    """At least one each, and beyond what a part can use only when no other can use more."""
    shares = np.ones(len(usable), np.int64)
    while (left := total - shares.sum()) > 0 and (has_room := shares < usable).any():
        shares[has_room] += share_out(left, weights[has_room])
        shares = np.minimum(shares, usable)
    return shares + share_out(total - shares.sum(), usable.astype(float))
