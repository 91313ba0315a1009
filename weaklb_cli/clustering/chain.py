"""The paper's steps for each mode, with every stage held to the factor that theory allows it.

The factor of `center-costs` is against the weak optimum with centers at records. That of `disjoint`
is against the optimum, and that of `nesting` against the two solutions it joins, added up. Any
other is against the stage before.
"""

import math
import time
from dataclasses import replace

import numpy as np

from weaklb_cli.clustering import factors
from weaklb_cli.clustering.center_costs.solvers import choose_centers
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.clustering.reductions.bicriteria import to_bicriteria
from weaklb_cli.clustering.reductions.disjoint import to_disjoint
from weaklb_cli.clustering.reductions.fractional import to_fractional
from weaklb_cli.clustering.reductions.nearest_center import assign_to_nearest, searches_exactly
from weaklb_cli.clustering.reductions.neighbourhoods import (
    by_neighbourhoods,
    cost_ceiling,
    neighbourhoods,
)
from weaklb_cli.clustering.reductions.nesting import nest_at_coarse_centers, nest_at_fine_centers
from weaklb_cli.clustering.reductions.top_up import top_up
from weaklb_cli.clustering.reductions.two_weak import to_two_weak
from weaklb_cli.clustering.solution import Guarantee, Solution, Stage
from weaklb_cli.errors import CheckError


def run_chain(
    problem: Problem, settings: Settings
) -> tuple[Solution, list[Stage], Guarantee | None]:
    """A solution in the problem's mode with centers at records. Ignores strata, masses and rules.

    Some record's bound must be within the number of records.
    """
    log = _StageLog(problem)
    if problem.mode == "strict":
        solution, guarantee = _solve_strict(problem, settings, log)
        return solution, log.stages, guarantee
    solution, in_expectation = _solve_weak(problem, settings, log)
    solution = _reduce(problem, solution, settings, log)
    return solution, log.stages, _guarantee(problem, log.stages, in_expectation)


class _StageLog:
    """Times the stages, and fails on one that costs more than its proof allows."""

    def __init__(self, problem: Problem) -> None:
        self.stages: list[Stage] = []
        self.has_proofs = problem.is_metric and problem.masses is None
        self._problem = problem
        self._since = time.perf_counter()

    def add(
        self,
        name: str,
        solution: Solution,
        factor: float | None = None,
        *,
        ceiling: float | None = None,
        opening_cost: float = 0.0,
        is_faithful: bool = True,
    ) -> float:
        """Record a stage and return its cost. `ceiling` is the most that `factor` allows.

        A stage that took a shortcut is not faithful: it keeps its factor only if it meets it.
        """
        masses = self._problem.masses
        cost = opening_cost * (1 if masses is None else masses.mean())
        cost += self._problem.distance_cost(solution)
        if not self.has_proofs:
            factor = None
        elif ceiling is not None and cost > ceiling * (1 + factors.TOLERANCE):
            if is_faithful:
                raise CheckError(
                    f"The stage {name} exceeded its proven factor of {factor:g}, so nothing was "
                    "written. This is a bug in weaklb: please report it with the options you used."
                )
            factor = None
        start, self._since = self._since, time.perf_counter()
        self.stages.append(Stage(name, cost, solution.cluster_count, self._since - start, factor))
        return cost

    def add_step(
        self, name: str, solution: Solution, factor: float, *, is_faithful: bool = True
    ) -> None:
        """Record a stage that may cost `factor` times the stage before."""
        ceiling = factor * self.stages[-1].cost
        self.add(name, solution, factor, ceiling=ceiling, is_faithful=is_faithful)


def _solve_weak(problem: Problem, settings: Settings, log: _StageLog) -> tuple[Solution, bool]:
    """The weak solution, and whether its factor holds only in expectation."""
    choice = choose_centers(problem, settings)
    assigned = assign_to_nearest(problem, choice.rows, settings.workers)
    weak, opening_cost = top_up(problem, assigned, settings.workers)
    log.add(
        "center-costs", assigned, choice.factor, ceiling=choice.ceiling, opening_cost=opening_cost
    )
    log.add_step("top-up", weak, 1.0)
    return weak, choice.in_expectation


def _reduce(problem: Problem, solution: Solution, settings: Settings, log: _StageLog) -> Solution:
    alpha = problem.space.alpha
    if problem.mode == "fractional":
        assert problem.epsilon is not None
        solution = to_fractional(problem, solution)
        log.add_step("reduce", solution, factors.fractional_factor(alpha, problem.epsilon))
    if problem.mode in ("2-weak", "bicriteria"):
        solution = to_two_weak(problem, solution)
        log.add_step("reduce", solution, factors.two_weak_factor(alpha))
    if problem.mode == "bicriteria":
        assert problem.beta is not None
        solution = to_bicriteria(problem, solution, settings.workers)
        factor = factors.bicriteria_factor(alpha, problem.beta)
        log.add_step("bicriteria", solution, factor, is_faithful=searches_exactly(problem))
    return solution


def _solve_strict(
    problem: Problem, settings: Settings, log: _StageLog
) -> tuple[Solution, Guarantee | None]:
    """Meet the bounds without k, meet k without the bounds, and nest the two."""
    workers = settings.workers
    fine = _solve_disjoint(replace(problem, max_clusters=None), settings, log)
    fine_cost, fine_factor = log.stages[-1].cost, log.stages[-1].factor
    if fine.cluster_count <= problem.cluster_limit:
        return fine, Guarantee(fine_factor, False, fine_cost) if fine_factor else None

    unbounded = replace(problem, min_sizes=np.ones_like(problem.min_sizes))
    choice = choose_centers(unbounded, settings)
    coarse = assign_to_nearest(unbounded, choice.rows, workers)
    coarse_cost = log.add("unconstrained", coarse, choice.factor, ceiling=choice.ceiling)

    at_fine_centers = not problem.is_uniform  # Only they are known to meet their own bounds.
    if at_fine_centers:
        nested = nest_at_fine_centers(problem, fine, coarse.centers, workers)
    else:
        nested = nest_at_coarse_centers(problem, fine, coarse.centers, coarse.center_rows, workers)
    gamma, delta = factors.nesting_factors(problem.space.alpha, at_fine_centers=at_fine_centers)
    ceiling = gamma * fine_cost + delta * coarse_cost
    cost = log.add("nesting", nested, gamma, ceiling=ceiling, is_faithful=searches_exactly(problem))
    if not (fine_factor and choice.factor and all(stage.factor for stage in log.stages)):
        return nested, None
    to_records = factors.record_centers_factor(problem.space.alpha) if problem.free_centers else 1
    factor = gamma * fine_factor + delta * choice.factor * to_records
    return nested, Guarantee(factor, choice.in_expectation, cost)


def _solve_disjoint(problem: Problem, settings: Settings, log: _StageLog) -> Solution:
    """A heuristic's clusters, unless they cost more than those with a factor can."""
    workers, space = settings.workers, problem.space
    solution = to_disjoint(problem, choose_centers(problem, settings).rows, workers)
    lists = neighbourhoods(problem, workers) if log.has_proofs else None
    if lists is None:
        log.add("disjoint", solution)
        return solution
    ceiling = cost_ceiling(problem, lists)
    is_exact = searches_exactly(problem) and bool((lists.costs[:, -1] <= lists.reach).all())
    if is_exact and problem.distance_cost(solution) > ceiling:
        solution = by_neighbourhoods(problem, lists, workers)
    factor = factors.disjoint_factor(space.alpha, lists.rows.shape[1], has_means=space.has_means)
    log.add("disjoint", solution, factor, ceiling=ceiling, is_faithful=is_exact)
    return solution


def _guarantee(problem: Problem, stages: list[Stage], in_expectation: bool) -> Guarantee | None:
    """The product of the stages' factors, which holds against the optimum of every mode.

    The solvers' proofs need only that each cluster pays for B(c) records, and each record for one.
    """
    known = [stage.factor for stage in stages if stage.factor is not None]
    if len(known) < len(stages):
        return None
    if problem.free_centers:
        known.append(factors.record_centers_factor(problem.space.alpha))
    return Guarantee(math.prod(known), in_expectation, stages[-1].cost)
