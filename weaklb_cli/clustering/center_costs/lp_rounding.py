"""Solve the linear program, round it many times, and keep the cheapest draw."""

import numpy as np

from weaklb_cli.clustering.center_costs.choice import Choice
from weaklb_cli.clustering.center_costs.cost_table import build_cost_table
from weaklb_cli.clustering.center_costs.dependent_rounding import prepare_rounding
from weaklb_cli.clustering.center_costs.local_search import local_search
from weaklb_cli.clustering.center_costs.relaxation import solve_relaxation
from weaklb_cli.clustering.factors import TOLERANCE
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.geometry.space import cost_matrix

# Rounding keeps the opening cost and multiplies the connection cost by this. A program that weighs
# the two in that proportion gives the factor 1 + 3.25, where the plain one gives 2 * 3.25.
CONNECTION_LOSS = 3.25
_DRAWS = 200


def lp_rounding(problem: Problem, settings: Settings) -> Choice:
    space, workers = problem.space, settings.workers
    table = build_cost_table(problem, workers)
    # Nothing is proven for squares, so there the true objective serves best.
    weighted = table if space.squared else table._replace(opening=table.opening / CONNECTION_LOSS)
    start = np.searchsorted(table.rows, local_search(problem, settings))
    relaxation = solve_relaxation(weighted, start, workers)

    distances = cost_matrix(space._replace(squared=False), space.points)
    rounding = prepare_rounding(distances, table.rows, relaxation.shares)
    generator = settings.generator("rounding")
    draws = (table.in_use(rounding.draw(generator)) for _ in range(_DRAWS))
    rows = table.rows[min(draws, key=table.total)]
    assert len(rows) <= table.limit

    if space.squared or relaxation.cost > relaxation.bound * (1 + TOLERANCE):
        return Choice(rows)
    return Choice(rows, 1 + CONNECTION_LOSS, in_expectation=True)
