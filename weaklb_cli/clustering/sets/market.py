"""Moves the prices of sites and cuts toward the best that the pool allows. It proves nothing.

A set has the weight exp(-slack / heat). Each price in turn moves until its sets' weights cover its
site once, or fill its cut. As the heat falls, this nears the optimum of the linear program.
"""

import math

import numpy as np
from scipy import sparse

from weaklb_cli.arrays import Floats, as_floats
from weaklb_cli.clustering.sets.clumps import Cuts, Rows, violated_cuts
from weaklb_cli.clustering.sets.offer import Offer
from weaklb_cli.clustering.sets.pool import Pool
from weaklb_cli.clustering.sets.sites import Sites
from weaklb_cli.compiled import kernel

_START = 1.15  # Times the bound from neighbours, which the best prices exceed by about 1.3.
# Of a price, per round. Far from the last search, the pool lacks the sets that would object.
_RISE, _RISE_PER_HEAT = 0.25, 5
_STALE = 0.1  # A set with this share of its cost as slack leaves the pool.
_WEIGHTLESS = 12.0  # Slack over heat.
_OVERSHOOT = 1.3


class Market:
    def __init__(self, sites: Sites, *, is_shared: bool) -> None:
        self.sites, self._is_shared = sites, is_shared
        self.scales = sites.halves[:, -1] / sites.min_size
        self.pool = Pool(sites.count, np.empty((0, sites.min_size), np.int32), np.empty(0))
        self.cuts, self.cut_prices = Cuts.none(sites), np.empty(0)
        self._bases, self._slacks, self._weights = _START * self.scales, np.empty(0), np.empty(0)

    @property
    def prices(self) -> Floats:
        return self._bases + (self._lifts * self.cut_prices) @ self.cuts.groups

    @property
    def offer(self) -> Offer:
        return Offer(self.sites, self.prices, self.cuts, self.cut_prices)

    @property
    def _lifts(self) -> Floats:
        """What a cut's price adds to its sites': enough for a further link, or else for the cut."""
        return self.cuts.per_link if self._is_shared else self.cuts.wholes / self.cuts.sizes

    def add_cuts(self) -> None:
        """Those that the last `settle` violates, in place of those that it had no use for."""
        new = violated_cuts(self.sites, self.pool.counts, self._weights)
        is_used = self.cut_prices > 0
        self.cuts = self.cuts.keep(is_used).joined(new)
        self.cut_prices = np.append(self.cut_prices[is_used], np.zeros(len(new.sizes)))

    def settle(self, new: Pool, heat: float, sweeps: int) -> None:
        """Take in new sets, and move the prices. `heat` is a share of a set's cost per record."""
        self.pool = self.pool.keep(self._slacks < _STALE * self.pool.costs).joined(new)
        sites, cuts, count = self.sites, self.cuts, self.sites.count
        effects = self.pool.counts
        if len(cuts.sizes):
            lifted = sparse.diags_array(self._lifts) @ cuts.groups @ effects
            effects = sparse.vstack([effects, lifted - cuts.fills_by_set(effects)], format="csr")
        values = np.append(self._bases, self.cut_prices)
        gains = as_floats(
            np.append(sites.copies, np.maximum(cuts.sizes * self._lifts - cuts.wholes, 0))
        )
        # A site with B copies is a cluster at no cost, so its price stays at most 0.
        scales = np.where(self.scales > 0, np.maximum(self.scales, self.prices), 0)
        scales = np.append(scales, cuts.groups @ scales / cuts.sizes)
        steps = min(_RISE, _RISE_PER_HEAT * heat) * scales
        lows, highs = np.zeros_like(values), values + steps
        highs[:count][self.scales == 0] = 0
        lows[:count] = 0 if self._is_shared else -np.inf
        slacks = self.pool.costs - values @ effects
        colds, matrix = as_floats(sites.min_size / (heat * self.pool.costs)), Rows.of(effects)
        for _ in range(sweeps):
            _sweep(matrix, gains, lows, highs, colds, values, slacks)
        self._bases, self.cut_prices, self._slacks = values[:count], values[count:], slacks
        self._weights = np.empty_like(slacks)
        _weigh(slacks, colds, self._weights)


@kernel
def _sweep(
    effects: Rows,
    gains: Floats,
    lows: Floats,
    highs: Floats,
    colds: Floats,
    values: Floats,
    slacks: Floats,
) -> None:
    """One Newton step for each value, on the logarithm of the weight for it over that against."""
    for row in range(len(values)):
        start, stop = effects.starts[row], effects.starts[row + 1]
        against, favour, against_slope, favour_slope = 1e-9, gains[row] + 1e-9, 0.0, 0.0
        low, high = lows[row] - values[row], highs[row] - values[row]
        for entry in range(start, stop):
            own, effect = effects.columns[entry], effects.values[entry]
            depth = slacks[own] * colds[own]
            if depth < _WEIGHTLESS:
                weight = effect * math.exp(min(-depth, 200.0))
                if effect > 0:
                    against += weight
                    against_slope += weight * effect * colds[own]
                else:
                    favour -= weight
                    favour_slope += weight * effect * colds[own]
        slope = against_slope / against + favour_slope / favour
        step = _OVERSHOOT * math.log(favour / against) / slope if slope > 0 else high
        step = max(min(step, high), low)
        for entry in range(start, stop):
            # The step knows nothing of sets without weight, and must not make them heavy.
            own, effect = effects.columns[entry], effects.values[entry]
            room = max(slacks[own], 0.0)
            if (step * effect - room) * colds[own] > 1:
                step = (room + 1 / colds[own]) / effect
        values[row] = max(values[row] + step, lows[row])
        for entry in range(start, stop):
            slacks[effects.columns[entry]] -= step * effects.values[entry]


@kernel
def _weigh(slacks: Floats, colds: Floats, weights: Floats) -> None:
    # Compiled because NumPy's own exp rounds by the processor's instructions.
    for own in range(len(slacks)):
        weights[own] = math.exp(min(-slacks[own] * colds[own], 1.0))
