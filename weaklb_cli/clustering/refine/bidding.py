"""Refines many clusters of means, by rounds in which neighbouring clusters bid for records.

No record needs a list of its own. A cluster's price rises while it is short and falls while it has
records to spare. Between rounds, clusters are closed or split where their number is wrong.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from weaklb_cli.arrays import Flags, Floats, Ints, SmallInts, as_ints, geometric
from weaklb_cli.clustering.finishing import recenter
from weaklb_cli.clustering.mending import mend, with_nearest_links
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.refine.bids import BIDDER, Board, Floor, sweep
from weaklb_cli.clustering.refine.blocks import cluster_blocks
from weaklb_cli.clustering.refine.redividing import (
    fair_parts,
    ranks_within,
    redivide,
    without_spare_copies,
)
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.geometry.tree import build_tree
from weaklb_cli.geometry.walk import Search
from weaklb_cli.workers import Workers

# Trials around these values, for B from 5 to 200, mostly moved the loss by under 1%.
_RIVALS, _SWEEPS = 48, 6
_SPARE = 0.02  # The share of records beyond the bounds, which lets short clusters fill up nearby.
_HOT, _COLD = 0.15, 0.04  # Shares of a cluster's scale, which is about its cost per record.
_PRICE_STEP = 0.7

_SLOPE_PER_PRICE = 0.3  # So that the price of a remote cluster grows by a factor in each sweep.
_LEAST_LOSS = 0.05  # In scales, beyond one record's. Less may be chance, and closes no cluster.
_LEAST_SCALE = 1e-3  # Of the mean, so that a cluster of copies can bid too.
_LEAST_TRADE = 0.03  # Of B. Two clusters that trade less cannot even out a region's lack.
_FEW = 3  # In a region of so few clusters, a lack of records may be passing.
_STEEPEST, _STEEPENING_SWEEPS, _MOST_CLOSING_SWEEPS = 0.7, 12, 36  # The first in scales per record.
_BLOCK_SIZE, _CUTS = 1 << 17, 3  # Sweeps take turns among so many cuts into blocks.
_SEARCH_VISITS, _SEARCH_HASTE = 800, 2.0  # Fewer visits would miss near rivals, and not far ones.


def refine_by_bids(
    problem: Problem,
    solution: Solution,
    rounds: int,
    generator: np.random.Generator,
    workers: Workers,
) -> Solution:
    """Disjoint clusters that meet their one bound. They may cost more than those given."""
    solution, copies = without_spare_copies(problem, with_nearest_links(problem, solution))
    parts = fair_parts(problem, solution, problem.min_sizes[0] * (1 + _SPARE), workers)
    prices = np.zeros(len(parts))
    for turn, heats in enumerate(geometric(_HOT, _COLD, rounds * _SWEEPS).reshape(rounds, -1)):
        solution = redivide(problem, solution, parts, workers)
        auction = _Round(problem, solution, np.repeat(prices, parts), generator, workers)
        for heat in heats:
            auction.sweep(heat, notes_margins=heat == heats[-1] and turn + 1 < rounds)
        if turn + 1 < rounds:
            parts, prices = auction.parts(), auction.bidders["price"]
        else:
            auction.close()
        solution = auction.solution()
        workers.progress("Refining", (turn + 1) / rounds)
    return mend(problem, Solution.join([solution, copies]), generator, workers, recruits=True)


class _Round:
    def __init__(
        self,
        problem: Problem,
        solution: Solution,
        prices: Floats,
        generator: np.random.Generator,
        workers: Workers,
    ) -> None:
        self._problem = problem
        self._start = solution
        self._generator = generator
        self._workers = workers
        self._members = members = solution.members(problem.masses)
        self.bidders = bidders = np.zeros(solution.cluster_count, BIDDER)
        bidders["size"], bidders["price"] = np.diff(members.starts), prices
        bidders["mass"] = np.add.reduceat(members.amounts, members.starts[:-1])
        rivals, spacings = _list_rivals(problem, solution, workers)
        scales = (problem.cluster_costs(solution) + spacings / 4 * bidders["mass"]) / bidders[
            "size"
        ]
        self._scales = np.maximum(scales, _LEAST_SCALE * scales.mean())
        self._bound = int(problem.min_sizes[0])
        space, seats = problem.space.take(members.records), np.zeros(len(members.records), np.int32)
        centers = solution.centers.copy()
        self._floor = Floor(
            space, members.amounts, members.starts, rivals, seats, centers, bidders, self._bound
        )
        halvings = max(1, round(np.log2(problem.size / _BLOCK_SIZE)))
        self._cuts = [cluster_blocks(space, centers, halvings, generator) for _ in range(_CUTS)]
        self._sweeps = 0

    def sweep(
        self,
        heat: float,
        stiffness: float = 1.0,
        *,
        among: Flags | None = None,
        notes_margins: bool = False,
    ) -> None:
        """Over all groups, or those `among`. Then the prices follow the sizes."""
        floor, bidders, blocks = self._floor, self.bidders, self._cuts[self._sweeps % _CUTS]
        for number, block in enumerate(blocks):
            bidders["block"][block] = number
        slopes = stiffness * (self._scales + _SLOPE_PER_PRICE * bidders["price"]) / self._bound
        bidders["heat"], bidders["slope"] = heat * self._scales, slopes
        seeds = self._generator.integers(1 << 62, size=len(blocks))

        def sweep_block(number: int) -> None:
            groups = blocks[number] if among is None else blocks[number][among[blocks[number]]]
            sweep(floor, Board.of(floor), groups, seeds[number], notes_margins)

        self._workers.map(sweep_block, range(len(blocks)))
        steps = _PRICE_STEP * slopes * (self._bound - bidders["size"])
        bidders["price"], self._sweeps = np.maximum(bidders["price"] + steps, 0), self._sweeps + 1

    def close(self) -> None:
        """Bids grow steeper, around the clusters that are short, until none is."""
        steepest = _STEEPEST * self._bound
        for turn in range(_MOST_CLOSING_SWEEPS):
            is_near = self.bidders["size"] < self._bound
            if turn and not is_near.any():
                return
            is_near[self._floor.rivals[is_near]] = True
            self.sweep(
                0.0,
                steepest ** min((turn + 1) / _STEEPENING_SWEEPS, 1),
                among=is_near if turn else None,
            )

    def parts(self) -> Ints:
        """How many clusters each should become, after a sweep that noted the margins."""
        bidders, bound, rivals = self.bidders, self._bound, self._floor.rivals
        profits = (bidders["margin"] / bound - bidders["price"]) / self._scales
        is_loser = profits < -_LEAST_LOSS - 1 / bound
        is_loser[is_loser] = profits[rivals[is_loser]].argmin(axis=1) == 0
        regions = self._regions()
        records, counts = np.bincount(regions, bidders["size"]), np.bincount(regions, ~is_loser)
        most = np.maximum((records - records * _SPARE // 3) // bound, _FEW)
        least = records // (bound * (1 + _SPARE))
        is_loser |= (
            ranks_within(regions, np.where(is_loser, np.inf, profits)) < (counts - most)[regions]
        )
        is_split = ranks_within(regions, -bidders["size"]) < (least - counts)[regions]
        return np.where(is_loser, 0, 1 + (is_split & (bidders["size"] > bound)))

    def _regions(self) -> Ints:
        """Clusters that have traded records, directly or not. Few will cross to another region."""
        rivals, seats = self._floor.rivals, self._floor.seats
        groups = self._members.cluster_of_links()[seats > 0]
        trades = np.ones(len(groups)), (groups, rivals[groups, seats[seats > 0]])
        graph = sparse.csr_array(trades, (len(rivals), len(rivals)))
        return as_ints(connected_components(graph > self._bound * _LEAST_TRADE, directed=False)[1])

    def solution(self) -> Solution:
        clusters = as_ints(self._floor.rivals[self._members.cluster_of_links(), self._floor.seats])
        solution = replace(self._start, records=self._members.records, clusters=clusters)
        return recenter(self._problem, solution, self._workers, 1)


def _list_rivals(
    problem: Problem, solution: Solution, workers: Workers
) -> tuple[SmallInts, Floats]:
    """For each cluster itself and those near it, and the cost to the second nearest."""
    centers, own = problem.space.at(solution.centers), np.arange(solution.cluster_count)
    count = min(_RIVALS, centers.size)
    near = Search(
        centers, build_tree(centers, workers), count, _SEARCH_VISITS, _SEARCH_HASTE
    ).around_own_points(workers)
    # Among equal centers another may have come first.
    near.rows[own, (near.rows == own[:, None]).argmax(axis=1)] = near.rows[:, 0]
    near.rows[:, 0] = own
    return near.rows, near.costs[:, min(2, count - 1)]
