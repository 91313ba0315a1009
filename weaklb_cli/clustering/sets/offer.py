"""Prices for sites and cuts, and the bound that a search makes of them."""

from dataclasses import dataclass, replace

import numpy as np

from weaklb_cli.arrays import Floats
from weaklb_cli.clustering.bounds.allowances import safe_difference
from weaklb_cli.clustering.sets.clumps import Cuts
from weaklb_cli.clustering.sets.pool import Pool
from weaklb_cli.clustering.sets.search import Charges
from weaklb_cli.clustering.sets.sites import Sites


@dataclass(frozen=True)
class Offer:
    sites: Sites
    prices: Floats
    cuts: Cuts
    cut_prices: Floats  # Not negative.

    @property
    def charges(self) -> Charges:
        return self.cuts.charges(self.cut_prices, self.sites.min_size)

    @property
    def face_value(self) -> float:
        """The bound, if no set has negative slack."""
        return self.bound(np.zeros_like(self.prices), 0)

    def bound(self, rebates: Floats, further_amount: float) -> float:
        """With the rebates of a proof, for records whose links add up to 1 + `further_amount`."""
        prices, copies, cuts = self.prices - rebates, self.sites.copies, self.cuts
        further_links = prices - (self.cut_prices * cuts.per_link) @ cuts.groups
        debts = np.maximum(-prices, 0) + further_amount * np.maximum(-further_links, 0)
        charges = (copies * debts).sum() + (self.cut_prices * cuts.wholes).sum()
        return safe_difference((copies * np.maximum(prices, 0)).sum(), charges)

    def slacks(self, pool: Pool) -> Floats:
        charges = self.cut_prices @ self.cuts.fills_by_set(pool.counts)
        return pool.costs + charges - self.prices @ pool.counts

    def blended(self, plain_prices: Floats, share: float) -> "Offer":
        """This share of the way from prices without cuts to these."""
        prices = plain_prices + share * (self.prices - plain_prices)
        return replace(self, prices=prices, cut_prices=share * self.cut_prices)
