"""Refines large clusters: place the centers on a sample, then settle them on all records."""

from dataclasses import dataclass, replace

import numpy as np

from weaklb_cli.clustering.apportioning import share_out
from weaklb_cli.clustering.effort import Effort
from weaklb_cli.clustering.mending import unshare
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.refine.blocks import cut_into_blocks
from weaklb_cli.clustering.refine.crossover import best_of
from weaklb_cli.clustering.refine.relocation import Relocator
from weaklb_cli.clustering.refine.transport import Placement, Result, Transport
from weaklb_cli.clustering.sampling import even_sample, shrink
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.workers import Workers

MOST_TOGETHER = 128  # More clusters than this are refined in groups of neighbours,
_GROUP_SIZE = 64  # of at most about this many,
_GROUP_ROUNDS = 3  # which are formed anew this many times.
_SAMPLE = 8000  # Taken only from tables over twice as large.
_MISSED_TAIL = 1.15  # A record costs so much more than in the sample only if that missed outliers.
_ATTEMPT_OVERHEAD = 1500  # What an attempt costs whatever its size, in records.
_FEW_ATTEMPTS = 10
_BREATHS = 16
_TRIAL_ALTERNATIONS, _BREATH_ALTERNATIONS = 15, 4


@dataclass(frozen=True)
class LargeClusters:
    problem: Problem
    effort: Effort
    generator: np.random.Generator
    workers: Workers

    def refine(self, solution: Solution) -> Solution:
        """A solution that meets the bounds and k. It may cost more than the one it starts from."""
        count = max(solution.cluster_count, self.problem.expected_clusters)
        if count <= MOST_TOGETHER:
            return self._refine_together(solution)
        solution = unshare(self.problem, solution, self.generator, self.workers)
        for turn in range(_GROUP_ROUNDS):
            solution = self._refine_in_groups(solution, int(np.ceil(np.log2(count / _GROUP_SIZE))))
            self.workers.progress("Refining", (turn + 1) / _GROUP_ROUNDS)
        return solution

    def _refine_in_groups(self, solution: Solution, halvings: int) -> Solution:
        problem = self.problem
        groups = cut_into_blocks(problem.space, solution, halvings, self.generator)
        costs = np.array([problem.distance_cost(group) for group in groups])
        rooms = share_out(problem.cluster_limit - solution.cluster_count, costs)
        relocations = self.effort.relocations / len(groups) / _GROUP_ROUNDS
        alternations = max(3, self.effort.alternations // 2)
        effort = replace(self.effort, relocations=relocations, alternations=alternations)
        generators = self.generator.spawn(len(groups))

        def refine(number: int) -> Solution:
            alone = LargeClusters(problem, effort, generators[number], self.workers.alone())
            return alone._refine_group(groups[number], int(rooms[number]))

        return Solution.join(self.workers.map(refine, range(len(groups))))

    def _refine_group(self, group: Solution, room: int) -> Solution:
        """Solve some disjoint clusters anew among their own records, with `room` for more."""
        rows, limit = np.sort(group.records), group.cluster_count + room
        part = replace(self.problem.take(rows), max_clusters=limit, mode="strict")
        local = group.renumbered(lambda row: np.searchsorted(rows, row))
        if not part.free_centers:
            # A center that is a record of another group gives way to a member.
            members = np.empty(group.cluster_count, np.int64)
            members[local.clusters] = local.records
            center_rows = np.where(np.isin(group.center_rows, rows), local.center_rows, members)
            local = Solution.at_records(part.space, center_rows, local.records, local.clusters)
        if part.min_sizes[local.center_rows].max() > part.size:
            return group
        found = replace(self, problem=part)._refine_together(local).renumbered(rows.take)
        return min(group, found, key=self.problem.distance_cost)

    def _refine_together(self, solution: Solution) -> Solution:
        problem, effort = self.problem, self.effort
        count = _SAMPLE if problem.size > 2 * _SAMPLE else problem.size
        is_record = solution.center_rows >= 0
        rows = np.union1d(
            even_sample(problem.size, count, self.generator), solution.center_rows[is_record]
        )
        center_rows = np.where(is_record, np.searchsorted(rows, solution.center_rows), -1)
        start = Placement(solution.centers, center_rows, np.zeros(solution.cluster_count))
        attempts = int(effort.relocations / (len(rows) + _ATTEMPT_OVERHEAD))
        alternations = _TRIAL_ALTERNATIONS if attempts > _FEW_ATTEMPTS else effort.alternations
        best = self._relocator(shrink(problem, rows), alternations).search(start, attempts)
        if len(rows) == problem.size:
            return best.solution
        start = replace(best.placement, center_rows=best.solution.renumbered(rows.take).center_rows)
        transport = Transport(problem, self.workers)
        while not transport.can_serve(start.center_rows):
            start = start.without([int(start.prices.argmax())])
        settled = transport.alternate(start, effort.alternations, step="Refining")
        if attempts and settled.cost / problem.size > _MISSED_TAIL * best.cost / len(rows):
            return self._refine_tail(settled)
        return settled.solution

    def _refine_tail(self, settled: Result) -> Solution:
        """Move centers toward the outliers, and solve their small clusters without sampling."""
        problem = self.problem
        relocator = self._relocator(problem, _BREATH_ALTERNATIONS)
        solution = relocator.breathe(settled, _BREATHS).solution
        disjoint = unshare(problem, solution, self.generator, self.workers)
        sizes = np.bincount(disjoint.clusters)
        by_size = np.argsort(sizes, kind="stable")
        in_tail = np.isin(disjoint.clusters, by_size[np.cumsum(sizes[by_size]) <= _SAMPLE])
        if not in_tail.any():
            return solution
        tail, bulk = (
            disjoint.keep_links(kept).without_empty_clusters() for kept in (in_tail, ~in_tail)
        )
        tail = self._refine_group(tail, problem.cluster_limit - disjoint.cluster_count)
        return best_of(problem, solution, Solution.join([tail, bulk]))

    def _relocator(self, problem: Problem, alternations: int) -> Relocator:
        fit = self.problem.size // int(self.problem.min_sizes.min())
        limit = min(self.problem.cluster_limit, fit, 2 * MOST_TOGETHER)
        return Relocator(problem, limit, alternations, self.generator, self.workers)
