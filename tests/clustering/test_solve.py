from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from tests.geometry.spaces import KINDS, random_space
from tests.instances import (
    MODES,
    assert_feasible,
    diverse,
    figure_one,
    instance,
    of_people,
    on_a_line,
)
from tests.oracle import optimum
from weaklb_cli.clustering.apportioning import share_out, share_within
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.clustering.refine import methods
from weaklb_cli.clustering.sampling import shrink
from weaklb_cli.clustering.solve import solve
from weaklb_cli.errors import DataError
from weaklb_cli.geometry.space import coordinate_space
from weaklb_cli.workers import Workers

FAST = Settings(effort="fast")
AMOUNTS = {"fractional": {"epsilon": Fraction(1, 4)}, "bicriteria": {"beta": Fraction(2, 3)}}
SHAPES = {"small": (4, None), "limited by k": (2, 7), "large": (110, None), "many, by k": (1, 140)}


def assert_sound(problem, outcome):
    solution, space = outcome.solution, problem.space
    assert_feasible(problem, solution)
    assert solution.cost(space) == pytest.approx(outcome.stages[-1].cost)
    assert problem.beta or outcome.bound.value <= solution.cost(space)
    if problem.mode in ("weak", "2-weak"):
        is_own = np.bincount(solution.records)[solution.records] == 1
        assert np.bincount(solution.clusters, is_own).min() >= 1


@pytest.mark.parametrize("case", range(60))
def test_refinement_lowers_the_cost_in_every_mode_metric_and_size(case):
    mode, kind = MODES[case % 5], KINDS[case % 6]
    bound, limit = list(SHAPES.values())[case // 15]
    free, squared = case % 7 < 4 and kind != "precomputed", case % 4 < 2 and kind != "manhattan"
    space, _ = random_space(kind, 500, squared, case)
    sizes = np.full(500, bound) + (not free and case % 2) * (np.arange(500) % 3)
    problem = Problem(space, sizes, limit, mode, free, **AMOUNTS.get(mode, {}))
    outcome = solve(problem, FAST)
    assert_sound(problem, outcome)
    before, after = (stage.cost for stage in outcome.stages[-2:])
    assert after <= before * (1 + 1e-12)
    assert after < before or kind == "ties" or (limit and not free), "the start was not optimal"


def test_refinement_finds_the_optimum_of_most_small_problems():
    problems = [instance(seed, mode=("strict", "2-weak")[seed % 2]) for seed in range(30)]
    costs = [solve(problem, Settings()).solution.cost(problem.space) for problem in problems]
    misses = [
        cost > optimum(problem) * (1 + 1e-9) for problem, cost in zip(problems, costs, strict=True)
    ]
    assert sum(misses) <= 2


@pytest.mark.parametrize(("bound", "limit"), [(5, None), (120, None), (300, 12), (2, 600)])
@pytest.mark.parametrize("free", [False, True])
def test_a_larger_skewed_table_gives_the_same_result_on_any_threads(bound, limit, free):
    numbers = np.exp(2 * np.random.default_rng(0).normal(size=(17_000, 3)))
    problem = Problem(
        coordinate_space(numbers, squared=True), np.full(17_000, bound), limit, free_centers=free
    )
    one, three = (solve(problem, replace(FAST, workers=Workers(count))) for count in (1, 3))
    assert one.solution.weights().min() >= bound
    assert one.solution.cluster_count <= problem.cluster_limit
    assert len(np.unique(one.solution.records)) == problem.size
    assert np.array_equal(one.solution.centers, three.solution.centers)
    assert np.array_equal(one.solution.clusters, three.solution.clusters)
    assert 0 < one.bound.value == three.bound.value <= one.solution.cost(problem.space)


def test_outliers_that_a_sample_misses_get_centers():
    numbers = np.random.default_rng(0).normal(size=(60_000, 2))
    numbers[:6, 0] = 1000 * np.arange(1, 7)
    problem = Problem(coordinate_space(numbers, squared=True), np.ones(60_000, int), 12)
    assert solve(problem, FAST).solution.cost(problem.space) < 60_000


def test_few_shared_records_are_given_up_only_when_that_is_cheap():
    far_apart = figure_one(5, 1.0, squared=True, free_centers=True)
    assert solve(far_apart, FAST).solution.shared_records() == 2
    # Sharing the middle record saves a little, which is nothing beside the cost of the last three.
    problem = on_a_line([0, 0, 1, 2, 2, 1000, 1100, 1200], 3, squared=True, free_centers=True)
    assert optimum(problem) < optimum(replace(problem, mode="strict"))
    assert solve(problem, FAST).solution.shared_records() == 1, "dearer than the paper's steps"
    problem = on_a_line([0, 0, 1, 2, 2, 1000, 1010, 1200], 3, squared=True, free_centers=True)
    assert solve(problem, FAST).solution.shared_records() == 0


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("limit", [None, 9])
def test_strata_and_diversity_hold_together(mode, limit):
    random = np.random.default_rng(0)
    groups = {"strata": random.integers(0, 3, 200), **diverse(random.integers(0, 5, 200) // 2, 3)}
    space, _ = random_space("euclidean", 200, True)
    problem = Problem(space, np.full(200, 3), limit, mode, **groups, **AMOUNTS.get(mode, {}))
    outcome = solve(problem, FAST)
    assert_sound(problem, outcome)
    assert outcome.guarantee is None


def test_diversity_does_not_raise_the_smaller_bound_of_bicriteria():
    space, _ = random_space("euclidean", 200, True)
    plain = Problem(space, np.full(200, 10), mode="bicriteria", beta=Fraction(1, 2))
    mixed = replace(plain, **diverse(range(200), 2))
    costs = [solve(each, Settings(effort="none")).solution.cost(space) for each in (plain, mixed)]
    assert costs[0] == costs[1]


def test_a_record_with_a_huge_bound_is_never_a_center():
    space, _ = random_space("euclidean", 300, True)
    sizes = np.where(np.arange(300) % 2, 5, 2**53)
    problem = Problem(space, sizes, None, "fractional", False, epsilon=Fraction(3333, 10_000))
    assert_sound(problem, solve(problem, FAST))


def test_such_a_record_is_no_center_of_a_sample_either():
    sizes = np.resize([10, 2**53, 40_001], 40_000)
    shrunk = shrink(on_a_line(range(40_000), sizes), np.arange(20_000)).min_sizes
    assert shrunk[:3].tolist() == [5, 20_001, 20_001]


def test_the_bound_allows_for_a_better_split_of_k_among_strata():
    values, strata = [0, 10, 20, 30, 0, 0, 100, 100], np.repeat([0, 1], 4)
    problem = on_a_line(values, 1, max_clusters=5, strata=strata, mode="strict")
    assert solve(problem, FAST).bound.value <= 10


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"min_sizes": np.full(6, 7)}, "6 usable rows.*7"),
        ({"strata": np.array([0, 0, 0, 0, 1, 1])}, "1 of 2 strata, with 2 rows"),
        ({"strata": np.arange(6) // 3, "max_clusters": 1}, "2 strata needs a cluster"),
        (diverse(np.arange(6) % 2, 3), "2 different values"),
        (diverse([0, 1, -1, -1, -1, -1], 3), "2 different values"),
        (of_people([0, 0, 0, 1, 1, 1]), "only 2 different people, and a cluster needs 3"),
        (
            {"strata": np.arange(6) // 3, **diverse(np.arange(6) // 5, 2)},
            "1 of 2 strata, with 3 rows.*--min-diversity",
        ),
    ],
)
def test_an_impossible_problem_says_why(fields, message):
    with pytest.raises(DataError, match=message):
        solve(replace(on_a_line(range(6), 3), **fields), FAST)


def test_shares_add_up_and_respect_what_a_part_can_use():
    assert share_out(10, np.array([1.0, 0.0, 4.0])).tolist() == [2, 0, 8]
    assert share_within(10, np.array([1.0, 0.0, 40.0]), np.array([9, 9, 3])).tolist() == [6, 1, 3]


def test_a_disjoint_start_lowers_the_cost_when_sweeps_are_few(monkeypatch):
    space = coordinate_space(np.random.default_rng(0).normal(size=(6000, 8)), squared=True)
    problem, costs = Problem(space, np.full(6000, 20), **of_people(range(6000))), []
    for size in (6000, 0):
        monkeypatch.setattr(methods, "_FEW_SWEEPS_ABOVE", size)
        solution = solve(problem, Settings(effort="fast", table_size=10**6)).solution
        assert_feasible(problem, solution)
        costs.append(solution.cost(space))
    assert costs[1] < 0.99 * costs[0]
