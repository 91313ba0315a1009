"""Anneals a whole solution: rounds of sweeps, on blocks that are cut anew for each round."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from weaklb_cli.arrays import Floats, SmallInts
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.refine.blocks import cut_into_blocks, share_out
from weaklb_cli.clustering.refine.ledger import CLUSTER, LINK, NONE, RECORD, Ledger, thread_links
from weaklb_cli.clustering.refine.moves import Trial
from weaklb_cli.clustering.refine.sweeps import anneal
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.clustering.tidy import recenter
from weaklb_cli.compiled import kernel
from weaklb_cli.geometry.space import EUCLIDEAN
from weaklb_cli.workers import Workers

T = dict(rebuild=0.005, hope=0.3, center=0.1, att=0.5, tries=4, block=32768, cold=0.02, per=6)


class Annealer:
    def __init__(self, problem: Problem, neighbours: int, workers: Workers) -> None:
        self.problem, self.workers = problem, workers
        found = problem.index.own_neighbours(neighbours, workers)
        self.neighbours = found.rows[:, :neighbours]
        self.whole, self.extra = _units(problem)
        rank = min(
            max(1, problem.size // problem.expected_clusters - 1), self.neighbours.shape[1] - 1
        )
        self.records = np.zeros(problem.size, RECORD)
        self.records["heat"] = found.costs[:, rank]
        attention = found.costs[:, self.neighbours.shape[1] - 1] ** T["att"]
        attention = np.minimum(attention / (attention.mean() or 1), 50)
        self.records["attention"] = T["tries"] * attention
        self.records["bound"] = problem.min_sizes * self.whole
        self.records["sensitive"] = 0 if problem.sensitive is None else problem.sensitive
        self.records["row"] = np.arange(problem.size)

    def run(
        self, solution: Solution, hottest: float, sweeps: int, generator: np.random.Generator
    ) -> Solution:
        size = self.problem.size
        halvings = int(np.clip(np.log2(size / T["block"]), size > 500, 12))
        temperatures = np.geomspace(hottest, T["cold"], sweeps)
        temperatures[-1 - sweeps // 20 :] = 0.0
        rounds = max(2, min(sweeps // T["per"], sweeps * size // 10_000))
        for turn, part in enumerate(np.array_split(temperatures, rounds)):
            solution = self._round(solution, part, halvings, generator)
            self.workers.progress("Refining", (turn + 1) / rounds)
        return solution

    def _round(
        self,
        solution: Solution,
        temperatures: Floats,
        halvings: int,
        generator: np.random.Generator,
    ) -> Solution:
        problem = self.problem
        blocks = cut_into_blocks(problem.space, solution, halvings, generator)
        # Where each record is, among the records of its block; NONE if it is in two blocks.
        homes = np.full((problem.size, 2), NONE, np.int32)
        link_counts = np.bincount(solution.records, minlength=problem.size)
        room = min(problem.cluster_limit - solution.cluster_count, solution.cluster_count + 8)
        rooms = share_out(room, generator.random(len(blocks)) + 0.5)
        seeds = generator.integers(1 << 62, size=len(blocks))

        def work(number: int) -> Solution:
            block = recenter(problem, blocks[number], self.workers.alone(), 2)
            ledger = self.open_ledger(block, link_counts, homes, number, rooms[number])
            P = np.array([T[k] for k in ("rebuild", "hope", "center")], float)
            anneal(ledger, Trial.of(ledger), temperatures, seeds[number], P)
            return close_ledger(ledger, block)

        return Solution.join(self.workers.map(work, range(len(blocks))))

    def open_ledger(self, block, link_counts, homes, number, room) -> Ledger:
        problem, space = self.problem, self.problem.space
        # Sorted by record; a whole link before a partial one.
        order = np.argsort(2 * block.records + block.partial, kind="stable")
        link_rows, partial = block.records[order], block.partial[order]
        is_first = np.diff(link_rows, prepend=-1) != 0
        rows, local = link_rows[is_first], np.cumsum(is_first) - 1
        links = np.full(2 * len(rows), NONE, LINK)
        links["cluster"][2 * local + (partial | ~is_first)] = block.clusters[order]
        records = np.take(self.records, rows)
        is_pinned = np.bincount(local) < link_counts[rows]
        records["neighbours"] = np.where(is_pinned, NONE, 0)
        homes[rows[~is_pinned], 1] = np.flatnonzero(~is_pinned)
        homes[rows[~is_pinned], 0] = number
        neighbours = np.take(self.neighbours, rows, axis=0)
        _localize(neighbours, homes, number, records)
        clusters = np.zeros(block.cluster_count + room, CLUSTER)
        clusters["first_link"] = NONE
        clusters["row"][: block.cluster_count] = block.center_rows
        clusters["bound"][: block.cluster_count] = problem.min_sizes[block.center_rows] * self.whole
        centers = np.zeros((len(clusters), len(space.caps)))
        centers[: block.cluster_count] = block.centers
        number_caps = np.where(np.isinf(space.caps), np.inf, 0.0)
        has_means = problem.free_centers and space.squared and space.metric == EUCLIDEAN
        seen = np.empty(problem.min_diversity, np.int64)
        ledger = Ledger(
            space.take(rows),
            number_caps,
            records,
            neighbours,
            links,
            clusters,
            centers,
            self.whole,
            self.extra,
            has_means,
            problem.min_diversity,
            seen,
        )
        thread_links(ledger)
        return ledger


def close_ledger(ledger: Ledger, block: Solution) -> Solution:
    links = np.flatnonzero(ledger.links["cluster"] != NONE)
    return replace(
        block,
        centers=ledger.centers,
        center_rows=ledger.clusters["row"].astype(np.int64),
        records=ledger.records["row"][links >> 1].astype(np.int64),
        clusters=ledger.links["cluster"][links].astype(np.int64),
        partial=(links & 1 == 1) & (ledger.extra != ledger.whole),
    ).without_empty_clusters()


def _units(problem: Problem) -> tuple[int, int]:
    if problem.epsilon is not None:
        return problem.epsilon.denominator, problem.epsilon.numerator
    return 1, int(problem.mode in ("weak", "2-weak"))


@kernel
def _localize(neighbours: SmallInts, homes: SmallInts, block: int, records: NDArray[Any]) -> None:
    """Renumber neighbour lists for one block, leaving out what lies beyond it."""
    for record in range(len(records)):
        if records[record].neighbours == NONE:
            continue
        count = 0
        for rank in range(neighbours.shape[1]):
            row = neighbours[record, rank]
            neighbours[record, count] = homes[row, 1]
            count += (homes[row, 0] == block) & (row != records[record].row)
        records[record].neighbours = count
