"""Exact optima of small problems, found by methods that share nothing with the solver."""

import itertools
import math

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.instances import meets_rules
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.geometry.space import EARTH_RADIUS_KM, HAVERSINE, MANHATTAN, PRECOMPUTED

FREE_ROWS = 10  # Free centers list every cluster: 2^n of them, or 3^n in mode fractional,
FREE_FRACTIONAL_ROWS = 7  # where each record is in by 0, epsilon or 1.


def optimum(problem: Problem) -> float:
    """The least cost in the problem's mode; for bicriteria, that of strict.

    Strata are ignored. With record centers the rules are too, and a record is the center of one
    cluster at most. A free center without a closed form is iterated, and errs high by about 1e-7.
    """
    return _free_optimum(problem) if problem.free_centers else _record_optimum(problem)


def all_costs(space, centers=None):
    """The cost of every center to every record. The centers are the records unless given."""
    centers = space.points if centers is None else centers
    if space.metric == PRECOMPUTED:
        rows = np.ix_(centers[:, 0].astype(int), space.points[:, 0].astype(int))
        return space.matrix[rows] ** space.alpha
    return _distances(space, centers) ** space.alpha


def _distances(space, centers):
    steps = np.minimum(np.abs(centers[:, None] - space.points), space.caps)
    if space.metric == MANHATTAN:
        return steps.sum(axis=2)
    straight = np.linalg.norm(steps, axis=2)
    if space.metric == HAVERSINE:
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(1, straight / (2 * EARTH_RADIUS_KM)))
    return straight


def _masses(problem):
    return 1.0 if problem.masses is None else problem.masses


def _most_whole_links(problem):
    return {"weak": np.inf, "2-weak": 2}.get(problem.mode, 1)


def _record_optimum(problem):
    """Binary variables: open centers, whole links and partial links, the links center by center."""
    size, epsilon = problem.size, problem.epsilon or 0
    costs = (all_costs(problem.space) * _masses(problem)).ravel()
    eye, ones = sparse.eye_array(size), np.ones((1, size))
    per_record, per_center = sparse.kron(ones, eye), sparse.kron(eye, ones)
    each_link, bounds = sparse.eye_array(size**2), sparse.diags_array(1.0 * problem.min_sizes)
    rules = [
        ([ones, None, None], 0, problem.cluster_limit),
        ([None, per_record, None], 1, _most_whole_links(problem)),
        ([None, None, per_record], 0, 1 if epsilon else 0),
        ([-per_center.T, each_link, each_link], -np.inf, 0),
        ([-bounds, per_center, float(epsilon) * per_center], 0, np.inf),
    ]
    return _minimise(np.concatenate([np.zeros(size), costs, float(epsilon) * costs]), rules)


def _free_optimum(problem):
    """A binary variable for every possible cluster, priced at its best center."""
    epsilon = problem.epsilon or 0
    assert problem.is_uniform and problem.size <= (FREE_FRACTIONAL_ROWS if epsilon else FREE_ROWS)
    choices = itertools.product({0, epsilon, 1}, repeat=problem.size)
    bound = problem.min_sizes[0]
    choices = [row for row in choices if sum(row) >= bound]
    amounts = np.array(
        [row for row in choices if meets_rules(problem, np.flatnonzero(row), bound)], float
    )
    whole, partial = amounts == 1, (amounts > 0) & (amounts < 1)
    rules = [
        ([np.ones((1, len(amounts)))], 0, problem.cluster_limit),
        ([1.0 * whole.T], 1, _most_whole_links(problem)),
        ([1.0 * partial.T], 0, 1),
    ]
    return _minimise(_cluster_costs(problem.space, amounts * _masses(problem)), rules)


def _minimise(costs, rules):
    blocks = [[part if part is None else sparse.csr_array(part) for part in r[0]] for r in rules]
    heights = [next(part for part in row if part is not None).shape[0] for row in blocks]
    least, most = (np.repeat([rule[side] for rule in rules], heights) for side in (1, 2))
    result = milp(
        costs * (1e6 / (costs.max() or 1)),  # HiGHS has absolute tolerances.
        constraints=LinearConstraint(sparse.block_array(blocks), least, most),
        integrality=np.ones(len(costs)),
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0, "presolve": False},
    )
    assert result.success, result.message
    return math.fsum(costs[result.x > 0.5])


def _cluster_costs(space, amounts):
    """For each row of amounts, the least cost over all centers."""
    columns = [np.unique(column) for column in space.points.T]
    if space.metric == MANHATTAN:  # Each coordinate of a best center is some record's.
        return (amounts @ all_costs(space, np.array([*itertools.product(*columns)])).T).min(axis=1)
    least = (amounts @ all_costs(space).T).min(axis=1)
    for codes in itertools.product(*columns[space.numbers :]):
        centers = _best_centers(space, amounts, codes)
        least = np.minimum(least, (amounts * all_costs(space, centers)).sum(axis=1))
    return least


def _best_centers(space, amounts, codes):
    """The best centers with these category codes: the mean, or Weiszfeld's iteration from it."""
    on_sphere = space.metric == HAVERSINE
    weights = amounts
    for _ in range(1 if space.squared and not on_sphere else 400):
        centers = weights @ space.points / weights.sum(axis=1, keepdims=True)
        centers[:, space.numbers :] = codes
        if on_sphere:
            centers *= EARTH_RADIUS_KM / np.linalg.norm(centers, axis=1, keepdims=True)
        distances = np.maximum(_distances(space, centers), 1e-12)
        weights = amounts * distances ** (space.alpha - 2)
        if on_sphere:
            weights /= np.maximum(np.sinc(distances / EARTH_RADIUS_KM / np.pi), 1e-12)
    return centers
