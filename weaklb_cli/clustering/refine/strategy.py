"""Chooses the refinements that suit a problem, and keeps the best of what they find."""

from dataclasses import dataclass, replace

import numpy as np

from weaklb_cli.clustering.center_costs.local_search import FEW_CENTERS
from weaklb_cli.clustering.effort import Effort
from weaklb_cli.clustering.mending import mend, unshare
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.clustering.reductions.bicriteria import relaxed_sizes
from weaklb_cli.clustering.reductions.nearest_center import assign_to_nearest
from weaklb_cli.clustering.reductions.two_weak import to_two_weak
from weaklb_cli.clustering.refine.annealing import Annealer
from weaklb_cli.clustering.refine.crossover import best_of
from weaklb_cli.clustering.refine.medoids import anneal_medoids
from weaklb_cli.clustering.refine.relocation import GROUP_SIZE, refine_large_clusters
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.clustering.tidy import finish
from weaklb_cli.workers import Workers

T = dict(small=20, hot=0.2, warm=0.08, large=200)
_PRICE_OF_NOT_SHARING = 1.02


def refine(
    problem: Problem, solution: Solution, ceiling: float, effort: Effort, settings: Settings
) -> Solution:
    """A feasible solution that costs at most `ceiling`, the cost of the one given.

    Whoever knows a column's true total learns the sum of the shared records. So if they are fewer
    than B, a solution without any is preferred when it costs little more.
    """
    if problem.beta is not None:
        sizes = relaxed_sizes(problem.min_sizes, problem.beta)
        problem = replace(problem, mode="strict", beta=None, min_sizes=sizes)
    refiner = _Refiner(problem, effort, settings.generator("refine"), settings.workers)
    best = refiner.improve(solution)
    if 0 < best.shared_records() < problem.min_sizes.max():
        disjoint = refiner.without_sharing(best)
        limit = min(ceiling, _PRICE_OF_NOT_SHARING * best.cost(problem.space))
        if disjoint.cost(problem.space) <= limit:
            return disjoint
    return best


@dataclass(frozen=True)
class _Refiner:
    problem: Problem
    effort: Effort
    generator: np.random.Generator
    workers: Workers

    def improve(self, solution: Solution) -> Solution:
        problem = self.problem
        best = finish(problem, solution, self.workers)
        if best.cost(problem.space) == 0:
            return best
        start = to_two_weak(problem, solution) if problem.mode == "weak" else solution
        start = self._place_centers(start)
        if problem.mode == "fractional":
            # Whole records move far more freely, so sharing only joins in toward the end.
            disjoint = self._strict()._anneal(self._unshare(start), T["hot"])
            start = best_of(problem, best, disjoint)
            return best_of(problem, best, self._anneal(start, T["warm"] / 2))
        return self._better(best, self._anneal(start, T["hot"]))

    def without_sharing(self, solution: Solution) -> Solution:
        effort = replace(self.effort, relocations=0, swaps=0, cycles=1)
        strict = replace(self._strict(), effort=effort)
        disjoint = self._unshare(solution)
        if self._has_large_clusters:
            disjoint = strict._better(disjoint, strict._transport(solution))
        return strict._anneal(disjoint, T["warm"])

    @property
    def _typical_size(self) -> float:
        return self.problem.size / self.problem.expected_clusters

    @property
    def _has_large_clusters(self) -> bool:
        return self._typical_size > T["small"]

    def _place_centers(self, solution: Solution) -> Solution:
        """Moves of whole clusters, which annealing cannot make when they are large or k binds."""
        problem, workers = self.problem, self.workers
        is_roomy = self._typical_size >= 2 * problem.min_sizes.mean()
        if is_roomy and not problem.free_centers and problem.cluster_limit <= FEW_CENTERS:
            rows = anneal_medoids(
                problem, solution.center_rows, self.effort, self.generator, workers
            )
            nearest = assign_to_nearest(problem, rows, workers)
            mended = mend(problem, nearest, self.generator, workers)
            solution = self._better(solution, mended)
            if mended is nearest:
                return solution
        if self._has_large_clusters or is_roomy:
            solution = self._better(solution, self._transport(solution))
        return solution

    def _transport(self, solution: Solution) -> Solution:
        problem, generator, workers = self.problem, self.generator, self.workers
        if max(solution.cluster_count, problem.expected_clusters) > GROUP_SIZE:
            solution = self._unshare(solution)
        solution = refine_large_clusters(problem, solution, self.effort, generator, workers)
        return mend(problem, solution, generator, workers)

    def _anneal(self, solution: Solution, temperature: float) -> Solution:
        problem, effort = self.problem, self.effort
        best = finish(problem, solution, self.workers)
        sweeps = int(effort.sweeps * min(1.0, T["small"] / self._typical_size))
        if sweeps < 2 and problem.min_diversity == 1:
            return best
        annealer = Annealer(problem, effort.neighbours, self.workers)
        for _ in range(effort.cycles):
            found = annealer.run(best, temperature, max(2, sweeps // effort.cycles), self.generator)
            best = self._better(best, found)
        return best

    def _better(self, first: Solution, second: Solution) -> Solution:
        first, second = (finish(self.problem, each, self.workers) for each in (first, second))
        return best_of(self.problem, first, second)

    def _unshare(self, solution: Solution) -> Solution:
        return unshare(self.problem, solution, self.generator, self.workers)

    def _strict(self) -> "_Refiner":
        return replace(self, problem=replace(self.problem, mode="strict", epsilon=None))
