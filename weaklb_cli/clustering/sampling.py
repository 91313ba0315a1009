"""Samples of records, for steps that need not see them all."""

from dataclasses import replace

import numpy as np

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.geometry.neighbours import nearest
from weaklb_cli.geometry.space import Space
from weaklb_cli.workers import Workers

_POOL_PER_PICK = 8
_SMALLEST_POOL = 20_000


def even_sample(size: int, count: int, generator: np.random.Generator) -> Ints:
    """One row from each of `count` equal stretches: spread evenly, if rows are in spatial order."""
    if count >= size:
        return np.arange(size)
    edges = np.arange(count + 1) * size // count
    return generator.integers(edges[:-1], edges[1:])


def shrink(problem: Problem, rows: Ints) -> Problem:
    """The problem on a sample, with its bounds shrunk in step."""
    if len(rows) == problem.size:
        return problem
    own = problem.min_sizes[rows]
    sizes = np.maximum(1, np.minimum(own, problem.size) * len(rows) // problem.size)
    sizes[own > problem.size] = len(rows) + 1  # No center on the table, so none on the sample.
    return replace(problem.take(rows), min_sizes=sizes)


def draw(weights: Floats, count: int, generator: np.random.Generator) -> Ints:
    """Up to `count` different positions, each as likely as its weight, evenly spaced in weight."""
    totals = np.cumsum(weights)
    drawn = np.searchsorted(
        totals, (np.arange(count) + generator.random(count)) / count * totals[-1], side="right"
    )
    return np.unique(drawn[drawn < len(weights)])


def spread_sample(
    space: Space, count: int, generator: np.random.Generator, workers: Workers
) -> Ints:
    """Up to `count` rows that lie apart: k-means++, in growing batches."""
    pool = even_sample(space.size, max(_SMALLEST_POOL, _POOL_PER_PICK * count), generator)
    points, costs = space.points[pool], np.full(len(pool), np.inf)
    picked = batch = generator.integers(len(pool), size=1)
    while len(batch) and len(picked) < count:
        found = nearest(space.at(points[batch]), points, 1, workers, exact=False)
        costs = np.minimum(costs, found.costs[:, 0])
        wanted = max(1, len(picked) // 2, count // 32)
        batch = draw(costs, min(wanted, count - len(picked)), generator)
        picked = np.append(picked, batch)
    return np.sort(pool[picked])
