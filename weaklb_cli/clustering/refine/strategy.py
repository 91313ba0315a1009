"""Runs the refinements that apply, and keeps the best of what they find."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from weaklb_cli.clustering.effort import Effort
from weaklb_cli.clustering.finishing import finish
from weaklb_cli.clustering.mending import mend, unshare
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.clustering.reductions.nearest_center import assign_to_nearest
from weaklb_cli.clustering.reductions.two_weak import to_two_weak
from weaklb_cli.clustering.refine.annealing import HOT, WARM, Annealer
from weaklb_cli.clustering.refine.bidding import refine_by_bids
from weaklb_cli.clustering.refine.crossover import best_of
from weaklb_cli.clustering.refine.large_clusters import LargeClusters
from weaklb_cli.clustering.refine.medoids import anneal_medoids
from weaklb_cli.clustering.refine.methods import Methods
from weaklb_cli.clustering.refine.recombining import recombine
from weaklb_cli.clustering.sharing import exposed_records
from weaklb_cli.clustering.single_column import best_runs, is_single_column
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.workers import Workers

_SMALL_TABLE = 5000  # Records. Up to here, further tries take little time.
_PRICE_OF_NOT_SHARING = 1.02
_UNSHARING_ROUNDS = 8  # Each may leave another category with too few shared records.


def refine(problem: Problem, solution: Solution, effort: Effort, settings: Settings) -> Solution:
    """A feasible, finished solution that costs no more than the one given.

    Whoever knows a true total learns the sum of the records that are shared there. So where they
    are fewer than B, a solution without them is preferred if it costs little more.
    """
    refiner = _Refiner(problem, effort, settings.generator("refine"), settings.workers)
    best = refiner.improve(solution)
    if not exposed_records(problem, best).any():
        return best
    limit = min(problem.cost(solution), _PRICE_OF_NOT_SHARING * problem.cost(best))
    safest = min(refiner.without_exposure(best), key=problem.cost, default=best)
    return safest if problem.cost(safest) <= limit else best


@dataclass(frozen=True)
class _Refiner:
    problem: Problem
    effort: Effort
    generator: np.random.Generator
    workers: Workers

    def improve(self, given: Solution) -> Solution:
        problem, finished = self.problem, self._finish(given)
        is_settled = problem.cluster_limit == 1 and problem.free_centers
        if is_settled or problem.distance_cost(finished) == 0:
            return finished
        if optimum := self._exact_optimum():
            return best_of(problem, finished, optimum)
        best = finished
        if problem.mode == "weak":  # The methods give a record two links at most.
            given = self._mend(to_two_weak(problem, given))
            best = self._finish(given)
        due = Methods(problem, self.effort)
        steps = (
            (due.swaps_medoids, lambda _: self._swap_medoids(given)),
            (due.bids, lambda _: self._bid(given, due.bid_rounds)),
            (due.transports, self._transport),
            (due.anneals_disjointly, self._anneal_disjointly),
            (due.anneals, lambda start: self._anneal(start, due.temperature)),
            (due.recombines, self._recombine),
        )
        for applies, method in steps:
            if applies and (found := method(best)) is not best:
                best = best_of(problem, best, found)
        return best_of(problem, finished, best) if problem.mode == "weak" else best

    def without_exposure(self, solution: Solution) -> Iterator[Solution]:
        problem = self.problem
        is_little = solution.shared_records() < problem.min_sizes.min()
        if problem.size <= _SMALL_TABLE or (
            is_little and Methods(problem, self.effort).reaches_annealing
        ):
            yield self._without_sharing(solution)
        for _ in range(_UNSHARING_ROUNDS):
            exposed = exposed_records(problem, solution)
            if not exposed.any():
                yield solution
                return
            solution = unshare(problem, solution, self.generator, self.workers, exposed)
            solution = self._finish(solution)

    def _without_sharing(self, solution: Solution) -> Solution:
        if optimum := self._strict()._exact_optimum():
            return optimum
        effort = replace(self.effort, relocations=0, sweeps=self.effort.sweeps // 2, cycles=1)
        strict, disjoint = replace(self._strict(), effort=effort), self._unshare(solution)
        if not self.problem.has_small_clusters:
            disjoint = best_of(self.problem, disjoint, strict._transport(solution))
        return strict._anneal(disjoint, WARM)

    def _exact_optimum(self) -> Solution | None:
        """The best solution, if the problem is one that dynamic programming solves."""
        problem = self.problem
        fits_centers = problem.free_centers or not problem.space.squared
        fits_rules = problem.mode != "fractional" and not problem.rules and problem.masses is None
        if not (fits_centers and fits_rules and is_single_column(problem)):
            return None
        runs = best_runs(problem)
        return self._finish(runs) if runs.cluster_count <= problem.cluster_limit else None

    def _swap_medoids(self, at_records: Solution) -> Solution:
        problem, workers = self.problem, self.workers
        # Free centers only start from these, and a large table needs its time elsewhere.
        is_minor = problem.free_centers and problem.size > _SMALL_TABLE
        work = self.effort.swaps / (4 if is_minor else 1)
        members, rows = at_records.members(), at_records.center_rows
        if (rows < 0).any():  # A start under rules may have free centers.
            rows = np.unique(members.records[members.starts[:-1]])
        rows = anneal_medoids(problem, rows, work, self.generator, workers)
        return self._finish(self._mend(assign_to_nearest(problem, rows, workers)))

    def _bid(self, at_records: Solution, rounds: int) -> Solution:
        return self._finish(
            refine_by_bids(self.problem, at_records, rounds, self.generator, self.workers)
        )

    def _anneal_disjointly(self, solution: Solution) -> Solution:
        strict = self._strict()
        return strict._exact_optimum() or strict._anneal(self._unshare(solution), HOT)

    def _recombine(self, solution: Solution) -> Solution:
        return self._finish(
            recombine(self.problem, solution, self.effort, self.generator, self.workers)
        )

    def _transport(self, solution: Solution) -> Solution:
        """It knows only sizes, so the rules are met by mending afterwards."""
        sizes = np.maximum(self.problem.min_sizes, self.problem.usual_size)
        has_medoids = (
            not self.problem.free_centers and Methods(self.problem, self.effort).swaps_medoids
        )
        if (
            has_medoids
            and (solution.weights() > sizes[solution.center_rows] * (sizes.max() > 1)).all()
        ):
            return solution  # No bound binds, so there is nothing left to gain.
        problem = replace(self.problem, rules=(), min_sizes=sizes)
        found = LargeClusters(problem, self.effort, self.generator, self.workers).refine(solution)
        return self._finish(self._mend(found))

    def _anneal(self, best: Solution, temperature: float) -> Solution:
        problem, effort = self.problem, self.effort
        if not (sweeps := Methods(problem, effort).sweeps):
            return best
        annealer = Annealer(problem, effort.neighbours, self.generator, self.workers)
        for cycle in range(effort.cycles):
            # Every other cooling starts hotter, to find what lies farther from the best so far.
            found = annealer.cool(
                best, temperature * (1 + cycle % 2), max(2, sweeps // effort.cycles)
            )
            best = best_of(problem, best, self._finish(found))
        return best

    def _finish(self, solution: Solution) -> Solution:
        return finish(self.problem, solution, self.workers)

    def _mend(self, solution: Solution) -> Solution:
        return mend(self.problem, solution, self.generator, self.workers)

    def _unshare(self, solution: Solution) -> Solution:
        return self._finish(unshare(self.problem, solution, self.generator, self.workers))

    def _strict(self) -> "_Refiner":
        return replace(self, problem=replace(self.problem, mode="strict", epsilon=None))
