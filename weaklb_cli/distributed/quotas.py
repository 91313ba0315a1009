"""Records go to their nearest centers, and a center that is left short draws in some more."""

import numpy as np

from weaklb_cli.arrays import Flags, Floats, Ints, as_ints
from weaklb_cli.geometry.neighbours import nearest
from weaklb_cli.geometry.space import Space
from weaklb_cli.workers import Workers


def assign_with_quota(space: Space, centers: Floats, quota: int) -> Ints:
    """A cluster for each record, and `quota` or more for each center. The records must suffice."""
    clusters = as_ints(nearest(space.at(centers), space.points, 1, Workers()).rows[:, 0])
    while (spare := np.bincount(clusters, minlength=len(centers)) - quota).min() < 0:
        short, pool = np.flatnonzero(spare < 0), np.flatnonzero(spare[clusters] > 0)
        offers = nearest(space.take(pool), centers[short], -spare.min(), Workers())
        order = np.argsort(offers.costs, axis=None, kind="stable")
        takers, records = short[order // -spare.min()], pool[offers.rows.ravel()[order]]
        is_taken = _are_within(records, np.ones(space.size, np.int64)) & _are_within(takers, -spare)
        is_taken[is_taken] = _are_within(clusters[records[is_taken]], spare)
        # The cheapest offer always passes, so the loop ends.
        clusters[records[is_taken]] = takers[is_taken]
    return clusters


def _are_within(groups: Ints, limits: Ints) -> Flags:
    """Whether each item is among the first of its group, up to that group's limit."""
    order = np.argsort(groups, kind="stable")
    ranks = np.empty(len(groups), np.int64)
    ranks[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return ranks < limits[groups]
