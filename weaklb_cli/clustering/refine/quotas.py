"""Divides the clusters' bounds among slices of the records, and makes every slice meet its part."""

import numpy as np

from weaklb_cli.arrays import Ints, SmallInts
from weaklb_cli.clustering.apportioning import share_out
from weaklb_cli.clustering.refine.cycles import Assignment


def meet_bounds(assignments: list[Assignment], bounds: Ints) -> None:
    """Set each slice's surplus. Short clusters get any spare records; cycles then find better.

    The bounds must add up to no more than the number of records.
    """
    sizes = _sizes(assignments)
    if (sizes.sum(axis=0) < bounds).any():
        for assignment in assignments:
            assignment.homes[:, 1] = len(bounds)
        sizes = _sizes(assignments)
    totals, running = sizes.sum(axis=0), np.cumsum(sizes, axis=0)
    # A cluster's surplus goes to the slices in proportion to its records there.
    surplus = np.maximum(totals - bounds, 0) * running // np.maximum(totals, 1)
    surplus = np.diff(surplus, axis=0, prepend=0)
    takers = np.repeat(np.arange(len(bounds)), np.maximum(bounds - totals, 0))
    givers = _interleave(share_out(len(takers), surplus.sum(axis=1, dtype=float)))
    for number, assignment in enumerate(assignments):
        assignment.surplus[:-1] = surplus[number]
        if len(takers):
            _hand_over(assignment.homes[:, 0], assignment.surplus[:-1], takers[givers == number])


def _sizes(assignments: list[Assignment]) -> Ints:
    """(slices, clusters)"""
    nodes = len(assignments[0].prices)
    return np.array([np.bincount(each.homes.ravel(), minlength=nodes)[:-1] for each in assignments])


def _interleave(counts: Ints) -> Ints:
    """Each position as often as its count, evenly spread."""
    places = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
    return np.repeat(np.arange(len(counts)), counts)[np.argsort(places, kind="stable")]


def _hand_over(clusters: SmallInts, surplus: Ints, takers: Ints) -> None:
    sizes = np.bincount(clusters, minlength=len(surplus))
    order = np.argsort(clusters.astype(np.uint16), kind="stable")
    ranks = np.arange(len(order)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    spare = order[ranks < np.repeat(surplus, sizes)]
    given = spare[np.arange(len(takers)) * len(spare) // max(1, len(takers))]
    surplus -= np.bincount(clusters[given], minlength=len(surplus))
    clusters[given] = takers
