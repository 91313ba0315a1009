"""Assigns records to fixed centers, each of which must get a quota of them."""

import numpy as np

from weaklb_cli.arrays import Flags, Floats, Ints, as_ints
from weaklb_cli.clustering.refine.cycles import Assignment, Search, cancel_cycles, least_prices
from weaklb_cli.clustering.refine.offers import list_offers
from weaklb_cli.geometry.neighbours import nearest
from weaklb_cli.geometry.space import Space
from weaklb_cli.geometry.tree import build_tree
from weaklb_cli.workers import Workers

MOST_TRADING_CENTERS = 1024  # The search for cycles holds an entry for each pair of centers.
_PASSES = 6
_TOLERANCE = 1e-9


def assign_with_quota(
    space: Space, centers: Floats, quota: int, masses: Floats | None = None
) -> Ints:
    """A cluster for each record, and `quota` or more for each center. The records must suffice."""
    closest = as_ints(nearest(space.at(centers), space.points, 1, Workers()).rows[:, 0])
    clusters = _fill_short_clusters(space, centers, quota, closest.copy())
    if len(centers) > MOST_TRADING_CENTERS or np.array_equal(clusters, closest):
        return clusters
    return _trade(
        space, np.ones(space.size) if masses is None else masses, centers, quota, clusters
    )


def _fill_short_clusters(space: Space, centers: Floats, quota: int, clusters: Ints) -> Ints:
    """Each draws in the nearest records that other clusters can spare."""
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


def _trade(space: Space, masses: Floats, centers: Floats, quota: int, clusters: Ints) -> Ints:
    """Pass records along chains of clusters while that pays, as on one machine."""
    count = len(centers)
    homes = np.column_stack([clusters, np.full_like(clusters, count)]).astype(np.int32)
    surplus = np.append(np.bincount(clusters, minlength=count) - quota, 0)
    assignment = Assignment(homes, surplus, np.zeros(count + 1))
    tiles = build_tree(space.at(centers), Workers(), np.arange(count, dtype=np.int32))
    for _ in range(_PASSES):
        offers = list_offers(space, masses, centers, tiles, assignment, False)
        search = Search.sized(count + 1, space.size)
        tolerance = _TOLERANCE * np.abs(offers.costs).sum() / space.size
        cancel_cycles(assignment, offers, search, tolerance)
        assignment.prices[:-1] = least_prices(assignment, search)
    return as_ints(homes[:, 0])
