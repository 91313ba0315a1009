from dataclasses import replace

import numpy as np
import pytest

from tests.distributed.tables import cut
from tests.instances import MODES, assert_feasible, instance
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.clustering.solve import solve
from weaklb_cli.distributed import seams
from weaklb_cli.geometry.space import coordinate_space


def solve_rows(problem, rows):
    return solve(problem.take(rows), Settings(effort="fast", table_size=10**6)).solution


def solve_in_two_passes(problem, cell_size):
    """The solution of the cells alone, and that with seams."""
    least = problem.min_sizes[0]
    region, members = cut(problem.space, cell_size, least)
    cells, parts, found = [], [], np.empty(problem.size, np.int64)
    for cell, rows in enumerate(members):
        solution = solve_rows(problem, rows)
        chosen = seams.choose_seams(solution, problem.space.take(rows), region, cell, least)
        cells.append(solution.renumbered(rows.take))
        parts.append(seams.without_seams(solution, chosen).renumbered(rows.take))
        found[rows] = seams.seams_of_records(solution, chosen)
    assert found.max() != seams.STAYS
    for seam in np.unique(found[found != seams.STAYS]):
        rows = np.flatnonzero(found == seam)
        parts.append(solve_rows(problem, rows).renumbered(rows.take))
    records = np.concatenate([np.unique(part.records) for part in parts])
    assert sorted(records) == list(range(problem.size)), "parts have records in common"
    return Solution.join(cells), Solution.join(parts)


@pytest.mark.parametrize("seed", range(20))
def test_seams_and_what_remains_of_the_cells_form_a_solution(seed):
    mode, metric = MODES[seed % 5], ("euclidean", "haversine", "categories")[seed % 3]
    shape = ("clumps", "outliers")[seed // 10]
    problem = instance(seed, mode=mode, size=600, shape=shape, metric=metric, uniform=True)
    problem = replace(problem, max_clusters=None, free_centers=seed % 2 == 0)
    assert_feasible(problem, solve_in_two_passes(problem, 100)[1])


def test_outliers_of_distant_cells_find_each_other():
    points = np.random.default_rng(0).normal(size=(16_000, 3)) * [1, 10, 10]
    points[:5] = [[100, y, z] for y, z in [(-12, -12), (-12, 12), (12, -12), (12, 12), (0, 0)]]
    problem = Problem(
        coordinate_space(points, squared=True), np.full(len(points), 5), mode="strict"
    )
    apart, together = solve_in_two_passes(problem, 1000)
    assert len(set(apart.clusters[apart.records < 5])) > 1
    assert len(set(together.clusters[together.records < 5])) == 1
