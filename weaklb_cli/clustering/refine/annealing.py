"""Anneals a whole solution: rounds of sweeps, on blocks that are cut anew for each round."""

import numpy as np

from weaklb_cli.arrays import Floats, geometric
from weaklb_cli.clustering.apportioning import share_out
from weaklb_cli.clustering.finishing import recenter
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.refine.block_ledgers import Bookkeeper
from weaklb_cli.clustering.refine.blocks import cut_into_blocks
from weaklb_cli.clustering.refine.moves import Trial
from weaklb_cli.clustering.refine.sweeps import anneal
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.workers import Workers

# Temperatures are shares of a record's cost to the far end of its cluster.
HOT, WARM, _COLD = 0.22, 0.06, 0.02
_BLOCK_SIZE = 1 << 15  # At least, so that few neighbours lie beyond a block.
_SMALLEST_HALVED = 500
_SWEEPS_PER_ROUND = 6
_VISITS_PER_ROUND = 10_000  # At least, or setting up the round takes longer than its work.
_CENTER_STEPS = 1


class Annealer:
    """Takes and gives solutions in which no record has more than two links."""

    def __init__(
        self, problem: Problem, neighbours: int, generator: np.random.Generator, workers: Workers
    ) -> None:
        self._problem, self._generator, self._workers = problem, generator, workers
        self._books = Bookkeeper(
            problem, problem.index.good_neighbours(neighbours, workers), neighbours
        )

    def cool(self, solution: Solution, hottest: float, sweeps: int) -> Solution:
        temperatures = geometric(hottest, _COLD, sweeps)
        temperatures[-1 - sweeps // 20 :] = 0.0
        rounds = min(sweeps // _SWEEPS_PER_ROUND, sweeps * self._problem.size // _VISITS_PER_ROUND)
        parts = np.array_split(temperatures, max(2, rounds))
        for turn, part in enumerate(parts):
            solution = self._round(solution, part)
            self._workers.progress("Refining", (turn + 1) / len(parts))
        return solution

    def _round(self, solution: Solution, temperatures: Floats) -> Solution:
        problem, generator, books = self._problem, self._generator, self._books
        halvings = max(int(np.log2(problem.size / _BLOCK_SIZE)), problem.size >= _SMALLEST_HALVED)
        blocks = cut_into_blocks(problem.space, solution, halvings, generator)
        room = min(problem.cluster_limit, 2 * solution.cluster_count + 8) - solution.cluster_count
        rooms = share_out(room, generator.random(len(blocks)) + 0.5)
        seeds = generator.integers(1 << 62, size=len(blocks))
        books.begin_round(solution)

        def anneal_block(number: int) -> Solution:
            block = recenter(problem, blocks[number], self._workers.alone(), _CENTER_STEPS)
            ledger = books.open(block, number, rooms[number])
            anneal(ledger, Trial.of(ledger), temperatures, seeds[number])
            return books.close(ledger)

        return Solution.join(self._workers.map(anneal_block, range(len(blocks))))
