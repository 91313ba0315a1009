"""Small seeded problems that are awkward on purpose, and the check that a solution is feasible."""

import math
from fractions import Fraction

import numpy as np

from tests.geometry.spaces import matrix_space
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.rules.diversity import Diversity
from weaklb_cli.clustering.rules.people import People
from weaklb_cli.clustering.rules.population import Population
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.geometry.space import coordinate_space, sphere_space

MODES = ("weak", "2-weak", "fractional", "bicriteria", "strict")
SOLVERS = ("local-search", "primal-dual", "lp-rounding")
SHAPES = ("clumps", "ties", "duplicates", "outliers", "cloud")
METRICS = ("euclidean", "manhattan", "haversine", "precomputed", "categories")


def instance(
    seed,
    *,
    mode="2-weak",
    squared=None,
    free_centers=False,
    size=None,
    shape=None,
    metric=None,
    uniform=None,
    **fields,
):
    """A problem of 6 to 12 records. The seed decides whatever is not given.

    Seeds 0 to 24 cover every pair of shape and metric. Free centers imply a uniform bound and
    coordinates, and Manhattan distances are never squared. `fields` override the problem's own.
    """
    random = np.random.default_rng(seed)
    drawn_size, bound, limit, coin, other_coin = random.integers([6, 2, 1, 0, 0], [13, 6, 7, 2, 3])
    size, shape = size or int(drawn_size), shape or SHAPES[seed % len(SHAPES)]
    bound, squared = min(int(bound), size), bool(coin) if squared is None else squared
    if metric is None:
        metric = METRICS[seed // len(SHAPES) % len(METRICS)]
        if (metric == "manhattan" and squared) or (metric == "precomputed" and free_centers):
            metric = "euclidean"
    uniform = (free_centers or other_coin > 0) if uniform is None else uniform
    space = _space(random, _places(random, shape, size, bound), metric, squared)
    min_sizes = np.full(size, bound) if uniform else random.integers(1, bound + 3, size)
    min_sizes[0] = bound  # So that some record can be a center.
    defaults = {
        "min_sizes": min_sizes,
        "max_clusters": int(limit) if limit <= 3 else None,
        "epsilon": Fraction(1, 2 + seed % 3) if mode == "fractional" else None,
        "beta": Fraction(2 + seed % 2, 4) if mode == "bicriteria" else None,
    }
    return Problem(space, mode=mode, free_centers=free_centers, **defaults | fields)


def _places(random, shape, size, bound):
    if shape == "ties":
        return random.integers(0, 3, (size, 2)).astype(float)
    if shape == "duplicates":
        sites = random.normal(size=(max(2, size // 3), 2))
        return sites[random.integers(len(sites), size=size)]
    places = random.normal(size=(size, 2))
    if shape == "clumps":  # Each is one record short of the bound.
        clump = np.arange(size) // max(1, bound - 1)
        return 4 * places[clump] + 0.05 * random.normal(size=(size, 2))
    if shape == "outliers":
        places[:2] *= 20
    return places


def _space(random, places, metric, squared):
    if metric == "haversine":  # Across the 180th meridian.
        latitudes, longitudes = np.clip(8 * places[:, 0], -90, 90), 175 + 8 * places[:, 1]
        return sphere_space(latitudes, (longitudes + 180) % 360 - 180, squared=squared)
    if metric == "precomputed":  # The root of a metric is a metric, and no norm gives this one.
        return matrix_space(np.abs(places[:, None] - places).max(axis=2) ** 0.5, squared=squared)
    if metric == "categories":
        return coordinate_space(places, random.integers(0, 3, (len(places), 1)), squared=squared)
    manhattan = metric == "manhattan"
    return coordinate_space(places, manhattan=manhattan, squared=squared and not manhattan)


def on_a_line(values, bound, *, squared=False, free_centers=False, **fields):
    """Records with one number each. `bound` is one for all, or one each."""
    space = coordinate_space(np.array(values, float)[:, None], squared=squared)
    min_sizes = np.zeros(len(values), np.int64) + bound
    return Problem(space, min_sizes, free_centers=free_centers, **fields)


def figure_one(bound, distance, **fields):
    """The paper's Figure 1: two sites, each one record short of the bound."""
    return on_a_line([0] * (bound - 1) + [distance] * (bound - 1), bound, **fields)


def assert_feasible(problem: Problem, solution: Solution):
    records, clusters, partial = solution.records, solution.clusters, solution.partial
    assert 1 <= solution.cluster_count <= problem.cluster_limit
    assert len(set(zip(records, clusters, strict=True))) == len(records), "a link stands twice"
    assert np.isfinite(solution.centers).all()

    whole_links = np.bincount(records[~partial], minlength=problem.size)
    most = {"weak": solution.cluster_count, "2-weak": 2}.get(problem.mode, 1)
    assert len(whole_links) == problem.size
    assert 1 <= whole_links.min() <= whole_links.max() <= most
    if partial.any():
        assert problem.mode == "fractional" and solution.epsilon == problem.epsilon
        assert np.bincount(records[partial]).max() == 1

    rows = solution.center_rows
    if not problem.free_centers:
        assert (rows >= 0).all()
        assert np.array_equal(solution.centers, problem.space.points[rows])
    for cluster, row in enumerate(rows):
        inside = clusters == cluster
        weight = int((inside & ~partial).sum())
        weight += int((inside & partial).sum()) * (problem.epsilon or 0)
        required = int(problem.min_sizes[max(row, 0)])
        if problem.mode == "bicriteria":
            required = math.ceil(problem.beta * required)
        assert weight >= required, f"cluster {cluster} weighs {weight}, not {required}"
        if problem.strata is not None:
            assert len(set(problem.strata[records[inside]])) == 1
        assert meets_rules(problem, records[inside], required)


def meets_rules(problem, members, bound):
    """A plain second version of the rules on people, diversity and population."""
    for rule in problem.binding_rules:
        values = rule.values[members, 0]
        least = bound if isinstance(rule, People) else rule.terms[0]
        held = values.sum() if isinstance(rule, Population) else len(set(values[~np.isnan(values)]))
        if held < least:
            return False
    return True


def diverse(codes, least):
    return {"rules": (Diversity.of(np.array(codes), least),)}


def of_people(codes):
    return {"rules": (People.of(np.array(codes)),), "people": np.array(codes)}
