"""Rules against plain versions of them, and solutions under rules against exact optima."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import entropy

from tests.clustering.refine.test_annealing import opened
from tests.geometry.spaces import random_space
from tests.instances import MODES, assert_feasible, diverse, instance, of_people, on_a_line
from tests.oracle import optimum
from weaklb_cli.clustering import mending
from weaklb_cli.clustering.chain import run_chain
from weaklb_cli.clustering.finishing import finish
from weaklb_cli.clustering.mending import mend
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.clustering.refine.moves import Trial
from weaklb_cli.clustering.refine.sweeps import anneal
from weaklb_cli.clustering.rules.agreement import Agreement
from weaklb_cli.clustering.rules.book import Book, judge_all
from weaklb_cli.clustering.rules.closeness import Closeness
from weaklb_cli.clustering.rules.entropy import Entropy
from weaklb_cli.clustering.rules.real_values import RealValues
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.clustering.solve import solve
from weaklb_cli.geometry.centers import Members
from weaklb_cli.geometry.space import coordinate_space
from weaklb_cli.workers import Workers


def judged(rules, bound, amounts=None):
    size = len(rules[0].values)
    amounts = np.ones(size) if amounts is None else np.array(amounts, float)
    everyone = Members(np.array([0, size]), np.arange(size), amounts)
    return [found[0] for found in judge_all(Book.of(rules), everyone, np.array([bound]))]


@given(st.lists(st.integers(-1, 40), min_size=1, max_size=90), st.integers(1, 45))
def test_known_values_are_counted_once(codes, least):
    assert judged(diverse(codes, least)["rules"], 1) == [max(least - len(set(codes) - {-1}), 0), 0]


@given(st.lists(st.integers(0, 9), min_size=1, max_size=30), st.integers(0, 99), st.booleans())
def test_entropy_and_distance_are_the_textbooks(codes, seed, is_ordered):
    random, codes = np.random.default_rng(seed), np.array(codes)
    table, amounts = random.dirichlet(np.ones(10)), random.choice([1, 0.25], len(codes))
    shares = np.bincount(codes, amounts, 10) / amounts.sum()
    gaps = shares - table
    distance = abs(gaps.cumsum()).sum() / 9 if is_ordered else abs(gaps).sum() / 2
    closeness = Closeness.of(codes, table, 0, is_ordered=is_ordered)
    assert judged([closeness], 1, amounts) == pytest.approx([distance, 0])
    assert judged([Entropy.of(codes, 20)], 1, amounts)[0] == pytest.approx(
        20 - np.exp(entropy(shares))
    )


@given(st.lists(st.integers(0, 2), min_size=1, max_size=12))
def test_a_code_that_not_all_have_is_charged_to_all(codes):
    rule = Agreement.of(np.array(codes, float)[:, None], np.array([2.0]), np.array([0]), 2)
    to_the_majority = 2 * (len(codes) - np.bincount(codes).max())
    assert judged([rule], 13)[1] + to_the_majority == 4 * 2 * len(codes) * (len(set(codes)) > 1)


@pytest.mark.parametrize(
    ("people", "keeps_blanks", "shown", "hidden"),
    [(None, False, 2, 0), (None, True, 0, 3), ([0, 0, 1, 2], False, 0, 3)],
)
def test_blanks_are_charged_what_the_published_value_costs(people, keeps_blanks, shown, hidden):
    offsets, filled = np.array([1, 2, 3, np.nan]), np.array([1, 2, 3, 0])
    rule = RealValues.of(offsets, people and np.array(people), 0.5, 2, keeps_blanks=keeps_blanks)
    added = ((filled - shown) ** 2).sum() - 4 * filled.var()
    assert judged([rule], 3) == pytest.approx([0, added + hidden * 0.25])


@pytest.mark.parametrize("mode", ["strict", "2-weak"])
def test_annealing_prices_surcharges_exactly(mode):
    space, _ = random_space("euclidean", 80, True)
    offsets = np.where(np.arange(80) % 4, space.points[:, 0], np.nan)
    rule = RealValues.of(offsets, None, 1.0, 2, keeps_blanks=False)
    problem = Problem(space, np.full(80, 3), mode=mode, rules=(rule,))
    solution = finish(problem, run_chain(problem, Settings())[0], Workers())
    books, ledger = opened(problem, solution, 10)
    price = anneal(ledger, Trial.of(ledger), np.geomspace(1, 0.01, 30), 1)
    assert problem.cost(books.close(ledger)) == pytest.approx(problem.cost(solution) + price)
    assert price < 0


def tiny(seed):
    """Eight to ten records with a rule that they can meet."""
    mode, random = ("strict", "2-weak")[seed % 2], np.random.default_rng(seed)
    size, bound = int(random.integers(8, 11)), int(random.integers(2, 4))
    problem = instance(
        seed, mode=mode, squared=True, free_centers=True, size=size, metric="euclidean"
    )
    problem = replace(problem, min_sizes=np.full(size, bound), max_clusters=None)
    while True:
        if seed % 4 < 2:
            rule = diverse(random.integers(0, 4, size), int(random.integers(2, 4)))
        else:
            rule = of_people(random.integers(0, 6, size))
        if not replace(problem, **rule).refusal():
            return replace(problem, rules=rule["rules"])


def test_few_tiny_problems_end_far_above_their_optimum():
    misses = 0
    for seed in range(100):
        problem = tiny(seed)
        outcome, best = solve(problem, Settings()), optimum(problem)
        assert_feasible(problem, outcome.solution)
        assert outcome.bound.value <= best * (1 + 1e-9)
        misses += outcome.solution.cost(problem.space) > 1.05 * best + 1e-12
    assert misses < 0.03 * 100


def test_two_clusters_share_the_value_that_one_lacks():
    rule, epsilon = diverse([2, 1, 0, 2, 1, 1], 3), Fraction(1, 3)
    problem = on_a_line(
        [0, 2, 2, 3, 0, 0],
        3,
        squared=True,
        free_centers=True,
        mode="fractional",
        epsilon=epsilon,
        **rule,
    )
    solution = solve(problem, Settings()).solution
    assert solution.cluster_count == 2
    assert solution.records[solution.partial].tolist() == [2]


def test_a_cluster_trades_before_it_merges():
    problem = on_a_line(range(6), 3, mode="strict", **diverse([0, 0, 0, 1, 1, 1], 2))
    start = Solution.at_records(problem.space, [1, 4], np.arange(6), np.arange(6) // 3)
    mended = mend(problem, start, np.random.default_rng(0), Workers())
    assert mended.clusters.tolist() == [0, 0, 1, 0, 1, 1]


def test_a_large_cluster_fetches_a_far_value_and_keeps_its_center():
    numbers = np.random.default_rng(0).normal(size=(4000, 2)) + np.repeat([[0], [50]], 2000, axis=0)
    rule = diverse(np.arange(4000) < 2, 2)
    problem = Problem(coordinate_space(numbers, squared=True), np.full(4000, 5), 2, **rule)
    solution = solve(problem, Settings(effort="fast")).solution
    assert_feasible(problem, solution)
    assert solution.weights().min() >= 1999


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("effort", ["none", "fast"])
@pytest.mark.parametrize("seed", range(4))
def test_every_cluster_holds_as_many_people_as_its_center_asks(mode, effort, seed):
    people = of_people(np.random.default_rng(seed).integers(0, 6 + 20 * (seed % 2), 120))
    problem = instance(
        seed * 6, mode=mode, size=120, free_centers=seed == 3, uniform=seed == 3, **people
    )
    assert_feasible(problem, solve(problem, Settings(effort=effort)).solution)


def test_a_skewed_region_is_mended_in_few_rounds(monkeypatch):
    codes = (np.arange(3000) < 900).astype(int)
    rule = Closeness.of(codes, np.array([0.7, 0.3]), 0.31, is_ordered=False)
    problem = on_a_line(range(3000), 3, mode="strict", free_centers=True, rules=(rule,))
    rounds, lacking = [], mending.lacking_clusters
    monkeypatch.setattr(mending, "lacking_clusters", lambda *own: rounds.append(1) or lacking(*own))
    start = run_chain(problem, Settings())[0]
    mended = mending.mend(problem, start, np.random.default_rng(0), Workers())
    assert not lacking(problem, mended).any() and len(rounds) < 100
