"""Quick searches among neighbours raise the prices, and a full search proves them.

The bound holds for means with any centers, mode and k. It knows no masses, and no cells.
"""

from typing import Any

import numpy as np

from weaklb_cli.arrays import as_floats, geometric
from weaklb_cli.clustering.effort import Effort
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.sets.market import Market
from weaklb_cli.clustering.sets.offer import Offer
from weaklb_cli.clustering.sets.pool import Pool
from weaklb_cli.clustering.sets.search import Findings, find_sets
from weaklb_cli.clustering.sets.sites import Sites
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.workers import Workers

_STEP = "Pricing sets"
# What a round takes, in looks at a pair: per record, and whatever the table's size.
_ROUND_COST, _ROUND_OVERHEAD = 4000, 1e6
_LEAST_ROUNDS = 3  # Fewer lose to pair prices.
# A proof's looks per record at B = 5 and their growth with B, on real tables of 5 to 13 columns.
_PROOF_COST, _PROOF_GROWTH = 1500, 2.7
_PLAIN_ROUNDS, _LEAST_CUT_ROUNDS = 5, 4
_FIRST_HEAT, _LAST_HEAT_BY_ROUND = 0.15, 0.18  # The last heat is this over the number of rounds.
_MARGIN_PER_HEAT = 2
_NEIGHBOURS_PER_MEMBER = 7
_WITH_CATEGORIES = 4  # Times as many, since a rare record is about equally far from many.
_QUICK_LOOKS, _QUICK_SHARE = 3000, 0.02
_PROOF_SHARE = 0.3  # Of the effort's pairs, since a look here takes longer.
_MOST_PROOFS = 4
_PROBES, _PROBE_PATIENCE = 64, 8
# Shares of the prices that a proof gives back.
_NEGLIGIBLE, _SERIOUS, _HOPELESS = 0.002, 0.04, 0.3
_RETREAT = 0.7


def can_price_sets(problem: Problem, effort: Effort) -> bool:
    """Whether the method applies, and the effort is likely to pay for its proof."""
    size, looks = int(problem.min_sizes.min()), effort.bound_pairs / problem.size
    if not (problem.space.has_means and problem.has_small_clusters and effort.set_rounds):
        return False
    is_affordable = _PROOF_COST * _PROOF_GROWTH ** (size - 5) <= looks
    is_affordable &= _spare_rounds(problem, effort) > 0 and effort.bound_pairs > 8 * _ROUND_OVERHEAD
    return size > 1 and is_affordable and not problem.is_limited_by_k


def _spare_rounds(problem: Problem, effort: Effort) -> int:
    return int(effort.bound_pairs / (_ROUND_COST * problem.size + _ROUND_OVERHEAD))


class Pricing:
    """B is at least 2. `solution` only guides the search."""

    def __init__(
        self, problem: Problem, solution: Solution, effort: Effort, workers: Workers
    ) -> None:
        self._problem, self._solution, self._workers = problem, solution, workers
        self._looks = effort.bound_pairs / problem.size  # Per record.
        self._quick_looks = max(_QUICK_LOOKS, _QUICK_SHARE * self._looks)
        self._rounds = min(effort.set_rounds, _LEAST_ROUNDS + _spare_rounds(problem, effort))
        self._heats = geometric(_FIRST_HEAT, _LAST_HEAT_BY_ROUND / self._rounds, self._rounds)
        self._sweeps = min(self._rounds + 3, 15)
        self.sites = Sites.of(problem, workers)
        self.market = Market(self.sites, is_shared=_further_amount(problem) > 0)
        self._plain_prices = self.market.prices
        listed = _NEIGHBOURS_PER_MEMBER * self.sites.min_size
        listed *= 1 if problem.space.numbers == problem.space.columns else _WITH_CATEGORIES
        self.neighbours = self.sites.index.own_neighbours(listed, workers).rows
        self._raise_prices()

    def cheap_sets(self, heat: float, **scope: Any) -> Pool:
        """Sets that cost little more than their prices, or less."""
        return Pool.of_findings(self._search(self.market.offer, heat, self._quick_looks, **scope))

    def _raise_prices(self) -> None:
        market = self.market
        # Cuts count whole links, and pay for a record's further ones.
        takes_cuts = self._problem.mode not in ("fractional", "weak")
        takes_cuts &= self._rounds >= _PLAIN_ROUNDS + _LEAST_CUT_ROUNDS
        for number, heat in enumerate(self._heats):
            found = self.cheap_sets(heat, among=self.neighbours)
            if number == _PLAIN_ROUNDS:
                self._plain_prices = market.prices
            if takes_cuts and number >= _PLAIN_ROUNDS:
                # Cuts favour larger sets, which a quick search is slow to find.
                found = found.joined(self._clusters)
                if number < self._rounds - 2:
                    market.add_cuts()
            market.settle(found, heat, self._sweeps)
            self._workers.progress(_STEP, (number + 1) / (self._rounds + 2))

    def prove(self) -> float:
        """The best bound of a few full searches, each of which corrects the next one's prices."""
        best, heat, offer = 0.0, self._heats[-1], self.market.offer
        left, further_amount = _PROOF_SHARE * self._looks, _further_amount(self._problem)
        looks, expected_loss = self._probe(offer, left)
        for _ in range(_MOST_PROOFS if expected_loss < _HOPELESS else 0):
            findings = self._search(offer, 0.0, looks)
            value = offer.bound(findings.rebates, further_amount)
            best, spent = max(best, value), findings.looks.sum() / self._problem.size + _ROUND_COST
            left -= spent
            if value > (1 - _NEGLIGIBLE) * offer.face_value or left < spent:
                break
            self.market.settle(Pool.of_findings(findings), heat, self._sweeps)
            offer = self.market.offer
        if len(offer.cut_prices) and best < (1 - _SERIOUS) * offer.face_value:
            # Dear cuts make the search long. Nearer to the prices before them, it ends sooner.
            offer = offer.blended(self._plain_prices, _RETREAT)
            looks, expected_loss = self._probe(offer, _PROOF_SHARE * self._looks)
            if expected_loss < _HOPELESS:
                rebates = self._search(offer, 0.0, looks).rebates
                best = max(best, offer.bound(rebates, further_amount))
        self._workers.progress(_STEP, 1.0)
        return best

    @property
    def _clusters(self) -> Pool:
        solution = self._solution
        costs = as_floats(np.bincount(solution.clusters, solution.link_costs(self._problem.space)))
        return Pool.of_clusters(self.sites, solution, costs)

    def _probe(self, offer: Offer, mean_looks: float) -> tuple[float, float]:
        """The looks that a site may take if the mean is to hold, and the share then given back."""
        stride, most = max(1, self.sites.count // _PROBES), _PROBE_PATIENCE * mean_looks
        findings = self._search(offer, 0.0, most, stride=stride)
        is_probed = findings.looks > 0
        if not is_probed.any():
            return most, 0.0
        if findings.looks[is_probed].mean() > mean_looks:
            limits = geometric(mean_looks, most, 8)
            means = np.minimum(findings.looks[is_probed], limits[:, None]).mean(axis=1)
            most = limits[max(0, int((means <= mean_looks).sum()) - 1)]
            findings = self._search(offer, 0.0, most, stride=stride)
        return most, findings.rebates.sum() / offer.prices[is_probed].sum()

    def _search(self, offer: Offer, heat: float, looks: float, **scope: Any) -> Findings:
        margin, workers = _MARGIN_PER_HEAT * heat, self._workers
        return find_sets(self.sites, offer.prices, offer.charges, margin, looks, workers, **scope)


def _further_amount(problem: Problem) -> float:
    """What a record's links may add up to beyond 1. No optimum has more clusters than rows."""
    return {"weak": problem.size, "2-weak": 1}.get(problem.mode, float(problem.epsilon or 0))
