"""Charikar and Li's rounding (ICALP 2012, sections 2 and 3.2), drawn so as never to exceed k.

Each copy of a facility opens with the probability of its weight. In a metric, each client's
expected distance is at most 3.25 times its distance in the linear program.
"""

import itertools
from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Flags, Floats, Ints
from weaklb_cli.clustering.center_costs.relaxation import NEGLIGIBLE, serve

_FILTER_RADIUS = 4  # Times a client's mean distance.
_BUNDLE_RADIUS = 1.5  # Times half the distance to the nearest other kept client.
_ROUNDING = 1e-6  # How far the shares may be off.


class Bundle(NamedTuple):
    """Copies of facilities, of which at most one opens."""

    facilities: Ints
    weights: Floats

    @property
    def volume(self) -> float:
        return float(self.weights.sum())

    def pick(self, generator: np.random.Generator) -> int:
        ends = np.cumsum(self.weights)
        return int(self.facilities[np.searchsorted(ends, generator.random() * ends[-1])])


class Rounding(NamedTuple):
    pairs: list[tuple[Bundle, Bundle]]  # At least one of each pair opens.
    singles: list[Bundle]  # The unmatched bundle, and each copy outside all bundles.

    def draw(self, generator: np.random.Generator) -> Ints:
        """The open facilities: no more than the sum of the shares, rounded up."""
        both_open = [first.volume + second.volume - 1 for first, second in self.pairs]
        chances = both_open + [single.volume for single in self.singles]
        outcomes = round_keeping_sum(chances, generator)
        opened = list(itertools.compress(self.singles, outcomes[len(both_open) :]))
        for (first, second), both in zip(self.pairs, outcomes, strict=False):
            if both:
                opened += [first, second]
            else:
                only_first, only_second = 1 - second.volume, 1 - first.volume
                is_first = generator.random() * (only_first + only_second) < only_first
                opened.append(first if is_first else second)
        return np.unique([bundle.pick(generator) for bundle in opened])


def prepare_rounding(distances: Floats, rows: Ints, shares: Floats) -> Rounding:
    """`distances` are between all clients; facility i is at client `rows[i]`."""
    support = np.flatnonzero(shares)
    reach = distances[rows[support]]
    served = serve(reach, shares[support])
    origin, level, weights = _split(served, shares[support])
    kept = _filter(distances, (served * reach).sum(axis=0))
    between = distances[np.ix_(kept, kept)]
    np.fill_diagonal(between, np.inf)

    serves = served[np.ix_(origin, kept)] >= level[:, None] - NEGLIGIBLE  # F_j
    owner = _bundle(reach[np.ix_(origin, kept)], serves, between.min(axis=1) / 2)
    # Only where the triangle inequality fails can a bundle get less than half. It is given up.
    volumes = np.bincount(owner[owner >= 0], weights[owner >= 0], len(kept))
    owners = np.flatnonzero(volumes >= 0.5 - _ROUNDING)
    bundles = [Bundle(support[origin[owner == j]], weights[owner == j]) for j in owners]
    loose = np.flatnonzero(~np.isin(owner, owners))

    pairs, unmatched = _match(between[np.ix_(owners, owners)])
    singles = [bundles[j] for j in unmatched]
    singles += [Bundle(support[origin[[copy]]], weights[[copy]]) for copy in loose]
    return Rounding([(bundles[first], bundles[second]) for first, second in pairs], singles)


def _split(served: Floats, shares: Floats) -> tuple[Ints, Floats, Floats]:
    """Copies that serve a client wholly or not at all: their facility, level and weight.

    A copy serves the clients that take at least its level from the facility.
    """
    levels = []
    for parts, share in zip(served, shares, strict=True):
        values = np.unique(np.append(parts[(parts > 0) & (parts < share)], share))
        levels.append(values[np.diff(values, append=np.inf) > NEGLIGIBLE])
    origin = np.repeat(np.arange(len(shares)), [len(values) for values in levels])
    weights = [np.diff(values, prepend=0.0) for values in levels]
    return origin, np.concatenate(levels), np.concatenate(weights)


def _filter(distances: Floats, mean_distances: Floats) -> Ints:
    """C': clients that are far apart, with one near every other client."""
    kept, is_covered = [], np.zeros(len(distances), bool)
    for client in np.argsort(mean_distances, kind="stable"):
        if not is_covered[client]:
            kept.append(client)
            is_covered |= distances[client] <= _FILTER_RADIUS * mean_distances
    return np.array(kept)


def _bundle(reach: Floats, serves: Flags, radii: Floats) -> Ints:
    """For each copy, the nearest kept client that bids for it, or -1."""
    bids = serves & (reach < _BUNDLE_RADIUS * radii)
    return np.where(bids.any(axis=1), np.where(bids, reach, np.inf).argmin(axis=1), -1)


def _match(between: Floats) -> tuple[list[tuple[int, int]], Ints]:
    """Pair the closest two again and again. Returns the pairs and the one left over, if any."""
    pairs, free = [], np.arange(len(between))
    partner = np.full(len(between), -1)
    while len(free) > 1:
        alone = free[~np.isin(partner[free], free)]
        partner[alone] = free[between[np.ix_(alone, free)].argmin(axis=1)]
        first = free[between[free, partner[free]].argmin()]
        pairs.append((int(first), int(partner[first])))
        free = free[(free != first) & (free != partner[first])]
    return pairs, free


def round_keeping_sum(chances: list[float], generator: np.random.Generator) -> list[bool]:
    """Outcomes with these chances, negatively correlated, that add up to their sum rounded."""
    values, held = list(chances), 0
    for other, coin in enumerate(generator.random(len(values) - 1).tolist(), start=1):
        # Move weight between the two until one is whole, leaving both expectations as they are.
        up = max(0.0, min(1 - values[held], values[other]))
        down = max(0.0, min(values[held], 1 - values[other]))
        shift = up if coin * (up + down) < down else -down
        values[held] += shift
        values[other] -= shift
        if abs(values[other] - 0.5) < abs(values[held] - 0.5):
            held = other
    outcomes = [value > 0.5 for value in values]
    if _ROUNDING < values[held] < 1 - _ROUNDING:
        outcomes[held] = generator.random() < values[held]
    return outcomes
