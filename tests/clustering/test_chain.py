import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from tests.instances import MODES, SOLVERS, assert_feasible, figure_one, instance, on_a_line
from tests.oracle import optimum
from weaklb_cli.clustering import chain
from weaklb_cli.clustering.center_costs.choice import Choice
from weaklb_cli.clustering.center_costs.solvers import check_solver_size
from weaklb_cli.clustering.chain import run_chain
from weaklb_cli.clustering.problem import Settings
from weaklb_cli.errors import CheckError, DataError
from weaklb_cli.workers import Workers

PARAMETERS = {"fractional": {"epsilon": Fraction(2, 5)}, "bicriteria": {"beta": Fraction(3, 4)}}


def three_groups(mode="2-weak", **fields):
    values = [0, 1, 2, 50, 51, 52, 100, 101, 103]
    return on_a_line(
        values, fields.pop("bound", 3), mode=mode, **PARAMETERS.get(mode, {}), **fields
    )


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("mode", "links"), [("weak", 2), ("2-weak", 2), ("strict", 9)])
def test_figure_one(mode, links, solver):
    problem = figure_one(10, 7.0, mode=mode)
    solution, _, _ = run_chain(problem, Settings(solver))
    assert_feasible(problem, solution)
    assert solution.cost(problem.space) == links * 7.0


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("mode", MODES)
def test_every_mode_and_solver_is_feasible_and_repeats(mode, solver):
    for seed in range(0, 25, 3):
        problem = instance(seed, mode=mode, size=40)
        solution, stages, _ = run_chain(problem, Settings(solver))
        assert_feasible(problem, solution)
        assert stages[-1].cost == solution.cost(problem.space)
    again, _, _ = run_chain(problem, Settings(solver, workers=Workers(2)))
    assert np.array_equal(again.centers[again.clusters], solution.centers[solution.clusters])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("values", "bound"),
    [([5], 1), ([5] * 6, 2), ([1, 2, 4], 3), ([1, 2, 4, 8], [9, 9, 2, 9]), ([0, 0, 0, 1, 1, 1], 3)],
)
def test_extreme_tables(values, bound, mode, solver):
    problem = on_a_line(values, bound, mode=mode, max_clusters=2, **PARAMETERS.get(mode, {}))
    assert_feasible(problem, run_chain(problem, Settings(solver))[0])


WEAK = [("center-costs", None), ("top-up", 1)]
UNCONSTRAINED = ("unconstrained", None)


@pytest.mark.parametrize(
    ("mode", "fields", "expected"),
    [
        ("weak", {}, WEAK),
        ("2-weak", {}, [*WEAK, ("reduce", 6)]),
        ("fractional", {}, [*WEAK, ("reduce", 19)]),
        ("bicriteria", {}, [*WEAK, ("reduce", 6), ("bicriteria", 12)]),
        ("strict", {}, [("disjoint", 24)]),
        ("strict", {"max_clusters": 2}, [("disjoint", 24), UNCONSTRAINED, ("nesting", 6)]),
        (
            "strict",
            {"max_clusters": 2, "bound": [3] * 8 + [2]},
            [("disjoint", None), UNCONSTRAINED, ("nesting", 16)],
        ),
    ],
)
def test_stages_and_their_factors_for_means(mode, fields, expected):
    _, stages, guarantee = run_chain(three_groups(mode, squared=True, **fields), Settings())
    assert [(stage.name, stage.factor) for stage in stages] == expected
    assert (guarantee is None) == (len(stages) > 1)


@pytest.mark.parametrize(
    ("solver", "mode", "fields", "factor"),
    [
        ("lp-rounding", "weak", {}, 4.25),
        ("lp-rounding", "2-weak", {}, 8.5),
        ("lp-rounding", "fractional", {}, 4.25 * 7),
        ("lp-rounding", "bicriteria", {}, 8.5 * 4),
        ("lp-rounding", "2-weak", {"free_centers": True}, 17),
        ("primal-dual", "weak", {}, 7.01),
        ("primal-dual", "weak", {"squared": True}, 37.01),
        ("primal-dual", "2-weak", {"squared": True, "free_centers": True}, 37.01 * 6 * 4),
        ("local-search", "strict", {}, 8),
        ("local-search", "strict", {"squared": True, "free_centers": True}, 24),
        ("primal-dual", "strict", {"max_clusters": 2}, 2 * 8 + 7.01),
        ("lp-rounding", "strict", {"max_clusters": 2, "free_centers": True}, 2 * 8 + 4.25 * 2),
    ],
)
def test_proven_factors(solver, mode, fields, factor):
    _, stages, guarantee = run_chain(three_groups(mode, **fields), Settings(solver))
    assert guarantee.factor == pytest.approx(factor)
    assert guarantee.in_expectation == (solver == "lp-rounding")
    assert guarantee.cost == stages[-1].cost


@pytest.mark.parametrize(
    ("solver", "fields"),
    [
        ("lp-rounding", {"squared": True}),
        ("lp-rounding", {"is_metric": False}),
        ("primal-dual", {"is_metric": False}),
        ("local-search", {"mode": "strict", "max_clusters": 2}),
        ("primal-dual", {"mode": "strict", "bound": [3] * 8 + [2]}),
    ],
)
def test_no_factor_is_claimed_without_a_proof(solver, fields):
    assert run_chain(three_groups(**fields), Settings(solver))[2] is None


def scramble(problem, solution, *_):
    return replace(solution, clusters=(solution.clusters + 1) % solution.cluster_count)


def test_a_stage_above_its_factor_fails_unless_the_input_is_no_metric(monkeypatch):
    monkeypatch.setattr(chain, "to_two_weak", scramble)
    with pytest.raises(CheckError, match="reduce exceeded its proven factor of 2"):
        run_chain(three_groups(), Settings())
    assert run_chain(three_groups(is_metric=False), Settings())[1][-1].factor is None


@pytest.mark.parametrize("seed", range(50))
def test_neighbourhoods_take_over_from_a_poor_heuristic_and_keep_their_factor(seed, monkeypatch):
    problem = instance(seed, mode="strict", free_centers=True, size=8, max_clusters=None)
    monkeypatch.setattr(
        chain, "to_disjoint", lambda *_: SimpleNamespace(link_costs=lambda _: np.array([np.inf]))
    )
    solution, _, guarantee = run_chain(problem, Settings())
    assert_feasible(problem, solution)
    assert solution.cost(problem.space) <= guarantee.factor * optimum(problem) + 1e-12


def test_a_solver_above_its_ceiling_fails(monkeypatch):
    monkeypatch.setattr(chain, "choose_centers", lambda *_: Choice(np.array([0]), 7.01, ceiling=49))
    with pytest.raises(CheckError, match="center-costs"):
        run_chain(three_groups(), Settings())


def test_a_limited_search_above_the_factor_only_loses_it(monkeypatch):
    monkeypatch.setattr(chain, "to_bicriteria", scramble)
    monkeypatch.setattr(chain, "searches_exactly", lambda problem: False)
    _, stages, guarantee = run_chain(three_groups("bicriteria"), Settings("primal-dual"))
    assert stages[-1].factor is None and guarantee is None


@pytest.mark.parametrize(("solver", "limit"), [("lp-rounding", 2500), ("primal-dual", 6000)])
def test_size_limits_name_the_default(solver, limit):
    check_solver_size(limit, solver)
    check_solver_size(10**9, "local-search")
    with pytest.raises(DataError, match=f"at most {limit:,} rows.*local-search"):
        run_chain(on_a_line(np.arange(limit + 1), 3), Settings(solver))


def test_the_other_solvers_are_imported_only_when_chosen():
    code = "import sys, weaklb_cli.clustering.chain; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "local_search" in loaded
    assert not any(name in loaded for name in ("highspy", "lp_rounding", "primal_dual"))
