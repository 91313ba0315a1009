"""Each kind of column has the cost that the docs state, and a bound below its exact optimum."""

from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from weaklb_cli import anonymize

ROWS = 8


def around(values, center, unit):
    return (((values - center) / unit) ** 2).sum()


def shared_letters(words):
    return max(count for count in range(4) if len({word[:count] for word in words}) == 1)


# For each kind: its options, its values, and what a cluster's values cost in a table's.
KINDS = {
    "ordinal": (
        {"ordinal": {"c": ["0", "1", "2", "3", "4"]}},
        [0, 1, 3, 4],
        lambda own, table: around(own, round(own.mean()), table.std()),
    ),
    "hierarchy": (
        {"hierarchy": {"c": "prefix"}},
        ["aaa", "aab", "abb", "baa"],
        lambda own, table: 2 * len(own) * (1 - shared_letters(own) / 3),
    ),
    "common": (
        {"categories": "common"},
        ["a", "b", "c"],
        lambda own, table: 2 * len(own) * (len(set(own)) > 1),
    ),
    "range": (
        {"ranges": True, "step": {"c": 1, "x": 1}},
        [0, 1, 5, 9, 20],
        lambda own, table: around(own, (own.min() + own.max()) / 2, table.std()),
    ),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(10))
def test_bound_optimum_and_cost_are_in_order(kind, seed):
    (options, choices, cost_of), random = KINDS[kind], np.random.default_rng(seed)
    numbers, bound = random.integers(0, 50, ROWS), 2 + seed % 2
    values = np.array([*choices, *random.choice(choices, ROWS - len(choices))])
    number_cost = (
        cost_of if kind == "range" else lambda own, table: around(own, own.mean(), table.std())
    )

    def cost(rows):
        return cost_of(values[list(rows)], values) + number_cost(numbers[list(rows)], numbers)

    @cache
    def least(rows):
        partners = (own for size in range(bound - 1, ROWS) for own in combinations(rows[1:], size))
        costs = (
            cost((rows[0], *own)) + least(tuple(row for row in rows[1:] if row not in own))
            for own in partners
        )
        return min(costs, default=np.inf) if rows else 0.0

    table = pd.DataFrame({"x": numbers, "c": values})
    release = anonymize(table, min_size=bound, mode="strict", columns=["x", "c"], **options)
    clusters = release.assignments.groupby("cluster_id")["row"]
    assert release.report["cost"] == pytest.approx(sum(cost(rows) for _, rows in clusters))
    assert release.report["lower_bound"] <= least(tuple(range(ROWS))) + 1e-9
    assert release.report["proven_factor"] is None
