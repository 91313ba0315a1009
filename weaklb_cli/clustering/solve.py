"""One clustering, from the paper's steps through refinement to the certificate."""

from weaklb_cli.clustering.chain import check_solver_size, run_chain
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.clustering.solution import Bound, Outcome
from weaklb_cli.clustering.tidy import EXACT_MEDIAN_STEPS, drop_borrowed_clusters, recenter
from weaklb_cli.errors import DataError


def solve(problem: Problem, settings: Settings) -> Outcome:
    if problem.size < problem.min_sizes.min():
        raise DataError(f"{problem.size} rows are fewer than -B {problem.min_sizes.min()}.")
    check_solver_size(problem.size, settings.solver)
    solution, stages, guarantee = run_chain(problem, settings)
    solution = drop_borrowed_clusters(solution)
    if problem.free_centers:
        solution = recenter(problem, solution, settings.workers, EXACT_MEDIAN_STEPS)
    return Outcome(solution, stages, Bound(0.0, "none", True), guarantee)
