"""The solvers of the center-cost step by name, and the tables that they can take."""

from weaklb_cli.clustering.center_costs.choice import Choice
from weaklb_cli.clustering.center_costs.local_search import local_search
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.errors import DataError

# These two hold the cost of every pair of records.
MOST_ROWS = {"lp-rounding": 2_500, "primal-dual": 6_000}


def check_solver_size(size: int, solver: str) -> None:
    if size > MOST_ROWS.get(solver, size):
        raise DataError(
            f"--solver {solver} takes at most {MOST_ROWS[solver]:,} rows, and there are {size:,}. "
            "Use the default, --solver local-search, which has no limit."
        )


def choose_centers(problem: Problem, settings: Settings) -> Choice:
    check_solver_size(problem.size, settings.solver)
    if settings.solver == "lp-rounding":
        from weaklb_cli.clustering.center_costs.lp_rounding import lp_rounding

        return lp_rounding(problem, settings)
    if settings.solver == "primal-dual":
        from weaklb_cli.clustering.center_costs.primal_dual import primal_dual

        return primal_dual(problem, settings)
    return Choice(local_search(problem, settings))
