"""One clustering, from the paper's steps through refinement to the certificate."""

import time
from dataclasses import replace

import numpy as np

from weaklb_cli.clustering.bounds.best import lower_bound
from weaklb_cli.clustering.center_costs.solvers import check_solver_size
from weaklb_cli.clustering.chain import run_chain
from weaklb_cli.clustering.effort import plan_effort
from weaklb_cli.clustering.mending import mend
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.clustering.reductions.bicriteria import relaxed
from weaklb_cli.clustering.refine.strategy import refine
from weaklb_cli.clustering.solution import Outcome, Solution, Stage
from weaklb_cli.clustering.strata import solve_by_stratum
from weaklb_cli.clustering.tidy import finish
from weaklb_cli.errors import DataError
from weaklb_cli.geometry.neighbours import Index
from weaklb_cli.geometry.tree import spatial_order


def solve(problem: Problem, settings: Settings) -> Outcome:
    """A feasible solution with a proven bound on the optimum. Two centers may be equal."""
    _check_possible(problem)
    check_solver_size(problem.size, settings.solver)
    if problem.strata is not None:
        return solve_by_stratum(problem, settings, _solve_whole)
    return _solve_whole(problem, settings, problem.max_clusters)


def _solve_whole(problem: Problem, settings: Settings, optimum_limit: int | None) -> Outcome:
    # Near records lie near in memory from here on, and a stretch of rows is a region of space.
    order = spatial_order(problem.space, settings.workers).astype(np.int64)
    problem = problem.take(order)
    effort = plan_effort(settings.effort, problem.size, settings.table_size or problem.size)
    index = Index(problem.space, is_ordered=True, work=effort.search_work)
    problem = replace(problem, known_index=index)
    if problem.has_small_clusters:
        # One search serves the center costs, the refinement and the bound.
        effort = replace(effort, neighbours=max(effort.neighbours, problem.least_neighbours))
        problem.index.good_neighbours(effort.neighbours, settings.workers)
    solution, stages, guarantee = run_chain(problem, settings)

    def record(name: str, solution: Solution, start: float) -> None:
        cost, seconds = solution.cost(problem.space), time.perf_counter() - start
        stages.append(Stage(name, cost, solution.cluster_count, seconds))

    if problem.min_diversity > 1:
        start, guarantee = time.perf_counter(), None
        solution = mend(
            relaxed(problem), solution, settings.generator("diversity"), settings.workers
        )
        record("diversity", solution, start)
    start = time.perf_counter()
    if settings.effort != "none":
        solution = refine(relaxed(problem), solution, stages[-1].cost, effort, settings)
        record("refine", solution, start)
    else:
        solution = finish(problem, solution, settings.workers)
        if problem.free_centers:
            record("recenter", solution, start)
    bound = lower_bound(
        replace(problem, max_clusters=optimum_limit), solution, effort, settings.workers
    )
    # Even if no record is shared: the mode decides whether weights are published as whole numbers.
    solution = replace(solution.renumbered(order.take), epsilon=problem.epsilon)
    return Outcome(solution, stages, bound, guarantee)


def _check_possible(problem: Problem) -> None:
    least = int(problem.min_sizes.min())
    if problem.size < least:
        raise DataError(
            f"The table has {problem.size:,} usable rows, fewer than the minimum cluster size of "
            f"{least:,}. Lower -B, or give more rows."
        )
    if problem.sensitive_values < problem.min_diversity:
        raise DataError(
            f"The sensitive column holds {problem.sensitive_values:,} different values, so no "
            f"cluster can hold {problem.min_diversity:,}. Lower --min-diversity."
        )
