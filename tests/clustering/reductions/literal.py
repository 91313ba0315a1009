"""Algorithms 1 and 2 written with sets, line by line from the paper, and inputs for them.

They assert the paper's invariants as they go, and count the branches that they take.
"""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from tests.instances import instance
from tests.oracle import all_costs
from weaklb_cli.clustering.solution import Solution


def arbitrary_weak(seed, *, most_links=None, **fields):
    """A problem and a weak solution with random links. Every bound is met exactly."""
    random = np.random.default_rng([seed, 1])
    size = int(random.integers(4, 25))
    problem = instance(seed, size=size, max_clusters=None, **fields)
    rows = random.choice(size, random.integers(2, min(size, 8) + 1), replace=False)
    links = np.minimum(random.geometric(random.uniform(0.2, 0.7), size), most_links or len(rows))
    linked = random.random((size, len(rows))).argsort(axis=1) < links[:, None]
    records, clusters = random.permutation(np.argwhere(linked)).T
    solution = Solution.at_records(problem.space, rows, records, clusters).without_empty_clusters()
    min_sizes = np.ones(size, np.int64)
    min_sizes[solution.center_rows] = solution.weights()
    return replace(problem, min_sizes=min_sizes), solution


def links_of(solution):
    """{(record, center's row): amount}"""
    rows = solution.center_rows[solution.clusters]
    return {
        (record, row): solution.epsilon if partial else 1
        for record, row, partial in zip(solution.records, rows, solution.partial, strict=True)
    }


class Literal:
    def __init__(self, problem, solution):
        self.rows = solution.center_rows
        self.cost = all_costs(problem.space, solution.centers)
        self.given = [set(solution.clusters[solution.records == q]) for q in range(problem.size)]
        self.now = [dict.fromkeys(centers, 1) for centers in self.given]
        self.open = set(range(solution.cluster_count))
        self.established = set()
        self.branches = Counter()

    def links(self):
        return {(q, self.rows[c]): a for q, now in enumerate(self.now) for c, a in now.items()}

    def steps(self, crowded_from):
        """Yield c, d, x, the spare records of d with the cheapest first, and its barred ones."""
        for c in range(len(self.rows)):
            while crowded := [
                q
                for q, now in enumerate(self.now)
                if c in now and sum(now.values()) >= crowded_from
            ]:
                d = min(center for q in crowded for center in self.now[q] if center != c)
                x = max((q for q in crowded if d in self.now[q]), key=lambda q: self.cost[c, q])
                alone = [q for q, now in enumerate(self.now) if now == {d: 1}]
                barred = [
                    q
                    for q in alone
                    if len(self.given[q]) >= crowded_from and min(self.given[q] & self.open) < c
                ]
                spare = sorted(set(alone) - set(barred), key=lambda q: self.cost[c, q])
                assert c < d
                yield c, d, x, spare, barred
                self.assert_invariants(c)

    def assert_invariants(self, c):
        for given, now in zip(self.given, self.now, strict=True):
            assert sum(now.values()) >= 1
            assert {e for e in now if e > c} == {e for e in given & self.open if e > c}
        assert all(center in self.now[q] for q, center in self.established)

    def establish(self, q, center, amount, branch):
        assert len(self.now[q]) <= 1
        self.now[q][center] = amount
        self.established.add((q, center))
        self.branches[branch] += 1

    def close(self, d, barred):
        self.branches["close"] += 1
        self.open.remove(d)
        for now in self.now:
            now.pop(d, None)
        for q in barred:
            self.establish(q, min(self.given[q] & self.open), 1, "reconnect")


def algorithm_1(problem, solution):
    run = Literal(problem, solution)
    for c, d, x, spare, barred in run.steps(crowded_from=3):
        if not spare:
            run.close(d, barred)
        else:
            del run.now[x][c]
            run.establish(spare[0], c, 1, "take back" if c in run.given[spare[0]] else "replace")
    return run


def algorithm_2(problem, solution):
    run, epsilon = Literal(problem, solution), problem.epsilon
    for c, d, x, spare, barred in run.steps(crowded_from=2):
        if len(spare) < 1 / epsilon:
            if spare and sum(run.now[x].values()) >= 3:
                del run.now[x][c]
                run.branches["drop on closing"] += 1
            run.close(d, barred)
            for q, now in enumerate(run.now):
                if list(now.values()) == [epsilon]:
                    run.establish(q, *now, 1, "make whole")
            for q in spare:
                run.establish(q, c, 1, "move")
        else:
            del run.now[x][c]
            for y in spare[: math.ceil(1 / epsilon)]:
                run.establish(y, c, epsilon, "replace")
    return run
