from fractions import Fraction

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.clustering.reductions.literal import arbitrary_weak, links_of
from tests.instances import assert_feasible
from tests.oracle import all_costs
from weaklb_cli.clustering.reductions.bicriteria import relaxed_sizes, to_bicriteria


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.fractions(Fraction(1, 2), Fraction(19, 20), max_denominator=20))
def test_any_two_weak_solution_becomes_feasible_within_the_factor(seed, beta):
    problem, two_weak = arbitrary_weak(seed, most_links=2, mode="bicriteria", beta=beta)
    disjoint, space = to_bicriteria(problem, two_weak), problem.space
    assert_feasible(problem, disjoint)
    odds = beta / (1 - beta)
    factor = max(space.alpha * odds + 1, space.alpha**2 * odds)
    assert disjoint.cost(space) <= factor * two_weak.cost(space) * (1 + 1e-9)


def algorithm_3(problem, solution):
    """{record: center's row}, line by line from the paper."""
    costs, links = all_costs(problem.space), links_of(solution)
    opened, assigned, order = [], {}, solution.center_rows.tolist()
    for place, c in enumerate(order):
        waiting = [x for x, center in links if center == c and x not in assigned]
        if len(waiting) >= problem.beta * problem.min_sizes[c]:
            opened.append(c)
            assigned |= dict.fromkeys(waiting, c)
        else:
            for x in waiting:
                if not any((x, later) in links for later in order[place + 1 :]):
                    assigned[x] = opened[costs[opened, x].argmin()]
    return assigned


def test_opens_the_papers_centers_and_costs_no_more():
    closed = 0
    for seed in range(200):
        problem, two_weak = arbitrary_weak(seed, most_links=2, mode="bicriteria")
        literal, ours = algorithm_3(problem, two_weak), to_bicriteria(problem, two_weak)
        assert set(ours.center_rows) == set(literal.values())
        costs = all_costs(problem.space)
        assert all(costs[c, x] <= costs[literal[x], x] * (1 + 1e-9) for x, c in links_of(ours))
        closed += two_weak.cluster_count - ours.cluster_count
    assert closed > 100


def test_relaxed_sizes_are_exact():
    # In floating point, 0.55 * 100 is above 55.
    assert relaxed_sizes(np.array([100, 1, 3, 100]), Fraction("0.55")).tolist() == [55, 1, 2, 55]
