"""One clustering, from the paper's steps through refinement to the certificate."""

import time
from dataclasses import replace

import numpy as np

from weaklb_cli.clustering.bounds.best import lower_bound
from weaklb_cli.clustering.center_costs.solvers import check_solver_size
from weaklb_cli.clustering.chain import run_chain
from weaklb_cli.clustering.effort import Effort, plan_effort
from weaklb_cli.clustering.finishing import finish
from weaklb_cli.clustering.guides import without_guides
from weaklb_cli.clustering.mending import mend
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.clustering.reductions.bicriteria import relaxed
from weaklb_cli.clustering.refine.methods import Methods
from weaklb_cli.clustering.refine.strategy import refine
from weaklb_cli.clustering.rescuing import rescued
from weaklb_cli.clustering.sharing import anchored
from weaklb_cli.clustering.solution import Outcome, Solution, Stage
from weaklb_cli.clustering.starting import start_under_rules
from weaklb_cli.clustering.strata import solve_by_stratum
from weaklb_cli.clustering.stretches import is_solved_by_stretches, solve_by_stretch
from weaklb_cli.errors import DataError
from weaklb_cli.geometry.neighbours import Index
from weaklb_cli.geometry.tree import spatial_order

_MOST_NEIGHBOURS = 48  # Listed per record, however large the rules make a cluster.
_LEAST_SWEEPS = 24


def solve(problem: Problem, settings: Settings) -> Outcome:
    """A feasible solution with a proven bound on the optimum. Two centers may be equal."""
    if refusal := problem.refusal():
        raise DataError("The table has {}. {}.".format(*refusal))
    check_solver_size(problem.size, settings.solver)
    if problem.strata is not None:
        return solve_by_stratum(problem, settings, _solve_whole)
    return _solve_whole(problem, settings)


def _solve_whole(problem: Problem, settings: Settings) -> Outcome:
    # Near records lie near in memory from here on, and a stretch of rows is a region of space.
    order = spatial_order(problem.space, settings.workers).astype(np.int64)
    if is_solved_by_stretches(problem, settings):
        return solve_by_stretch(problem, order, settings, _solve_whole)
    problem = _without_hopeless_centers(problem.take(order))
    effort = plan_effort(settings.effort, problem.size, settings.table_size or problem.size)
    index = Index(problem.space, is_ordered=True, work=effort.search_work, haste=effort.haste)
    problem = replace(problem, known_index=index)
    if problem.has_small_clusters:
        # One search serves the center costs, the refinement and the bound.
        wanted = effort.neighbours if Methods(problem, effort).reaches_annealing else 0
        effort = replace(effort, neighbours=max(wanted, problem.least_neighbours))
        problem.index.good_neighbours(effort.neighbours, settings.workers)
    solution, stages, guarantee = run_chain(problem, settings)
    solution = _improve(problem, solution, effort, settings, stages)
    limit = problem.optimum_clusters or problem.max_clusters
    bound = lower_bound(replace(problem, max_clusters=limit), solution, effort, settings.workers)
    # Even if no record is shared: the mode decides whether weights are published as whole numbers.
    solution = replace(solution.renumbered(order.take), epsilon=problem.epsilon)
    return Outcome(solution, stages, bound, None if problem.binding_rules else guarantee)


def _improve(
    problem: Problem, solution: Solution, effort: Effort, settings: Settings, stages: list[Stage]
) -> Solution:
    """From the result of the paper's steps to one that may be published. Adds to `stages`."""
    search, start = relaxed(problem), time.perf_counter()
    generator, workers = settings.generator("rules"), settings.workers

    def record(name: str, found: Solution) -> Solution:
        nonlocal start
        found = replace(found, centers=without_guides(problem, found.centers))
        before, start = start, time.perf_counter()
        stages.append(
            Stage(name, problem.distance_cost(found), found.cluster_count, start - before)
        )
        return found

    if problem.rules:
        search, solution = start_under_rules(search, solution, settings)
        effort = _under_rules(search, effort)
        record(problem.rules[0].stage, solution)
    if settings.effort != "none":
        solution = refine(search, solution, effort, settings)
    if settings.effort == "none" or problem.rules:  # A new center may have brought a new bound.
        solution = finish(search, mend(search, solution, generator, workers), workers)
    solution = rescued(search, solution, effort, settings)
    solution = anchored(search, solution, generator, workers)
    if settings.effort != "none":
        return record("refine", solution)
    return record("recenter", solution) if problem.free_centers or problem.rules else solution


def _under_rules(problem: Problem, effort: Effort) -> Effort:
    # A small table's extra sweeps pay for the time that surcharges take.
    charged = int(sum(rule.work for rule in problem.rules))
    sweeps = max(min(effort.sweeps, _LEAST_SWEEPS), effort.sweeps // max(charged, 1))
    wanted = min(2 * problem.usual_size, _MOST_NEIGHBOURS)
    return replace(effort, neighbours=max(effort.neighbours, wanted), sweeps=sweeps)


def _without_hopeless_centers(problem: Problem) -> Problem:
    """A record whose bound is above the number of people can be no center."""
    if problem.people is None or problem.is_uniform:
        return problem
    is_hopeless = relaxed(problem).min_sizes > len(np.unique(problem.people))
    return replace(problem, min_sizes=np.where(is_hopeless, 2**53, problem.min_sizes))
