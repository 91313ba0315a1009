"""The bound of pair prices for large clusters of means, whose pairs are too many to list.

Any prices give a true bound. These are guessed from the solution, and one pass over the tree adds
up what they overpay.
"""

import numpy as np

from weaklb_cli.arrays import Floats, Ints, as_floats, geometric
from weaklb_cli.clustering.bounds.allowances import safe_difference
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.compiled import kernel
from weaklb_cli.geometry.lanes import (
    TILE_LANES,
    fill_tile,
    first_lane,
    greater,
    lane_sum,
    lanes_below,
    lesser,
    load_tile,
)
from weaklb_cli.geometry.reach import cell_reaches
from weaklb_cli.geometry.space import Space, link_costs
from weaklb_cli.geometry.tree import MOST_LEVELS, Tree, box_gaps, coordinate_gaps
from weaklb_cli.workers import Workers

_PROBES = 512
_HUGE = np.finfo(float).max
_TASK_SIZE = 1 << 12
_TILES_PER_LOOK = 0.45  # In the time that the effort counts for a pair.
# The share of a price that follows the record's cost and not its cluster's, and a factor on all.
_OWN_SHARES, _FACTORS = (0.2, 0.4, 0.55, 0.7, 0.85), geometric(0.35, 1.2, 12)


def guessed_bound(problem: Problem, solution: Solution, budget: float, workers: Workers) -> float:
    """0 if a trial on a few records shows that the pass would take more than `budget`."""
    space, tree, size = problem.space, problem.index.tree(workers), int(problem.min_sizes.min())
    by_link = link_costs(space, solution.records, solution.centers, solution.clusters)
    means = np.bincount(solution.clusters, by_link) / np.bincount(solution.clusters)
    own, usual = np.zeros((2, problem.size))
    own[solution.records], usual[solution.records] = by_link, means[solution.clusters]
    last_places = cell_reaches(tree, as_floats(np.argsort(tree.order, kind="stable")))

    def evaluate(prices: Floats, places: list[Ints]) -> tuple[float, float]:
        reaches = cell_reaches(tree, prices)

        def overpayment(part: Ints) -> tuple[float, float]:
            stack = np.empty(MOST_LEVELS * TILE_LANES, np.int64)
            return _overpayment(space, tree, reaches, last_places, part, stack)

        overpaid, visits = np.sum(workers.map(overpayment, places), axis=0)
        income = (size - 1) * sum(prices[tree.order[part]].sum() for part in places)
        return safe_difference(income, overpaid) / size, visits

    probes = np.array_split(np.arange(0, problem.size, max(1, problem.size // _PROBES)), 4)

    def worth(share: float, factor: float) -> float:
        return evaluate(factor * (usual + share * (own - usual)), probes)[0]

    factor = max(_FACTORS, key=lambda factor: worth(_OWN_SHARES[1], factor))
    share = max(_OWN_SHARES, key=lambda share: worth(share, factor))
    prices = factor * (usual + share * (own - usual))
    value, visits = evaluate(prices, probes)
    if value <= 0 or visits * problem.size / sum(map(len, probes)) > _TILES_PER_LOOK * budget:
        return 0.0
    tasks = np.array_split(np.arange(problem.size), 1 + problem.size // _TASK_SIZE)
    return evaluate(prices, tasks)[0]


@kernel
def _overpayment(
    space: Space, tree: Tree, prices: Floats, last_places: Floats, places: Ints, stack: Ints
) -> tuple[float, float]:
    """The sum of max(0, u(x) + u(y) - cost) over x at `places` and later y, and the tiles seen.

    `prices` and `last_places` hold the greatest below each lane of each cell.
    """
    tile_count, total, visits = len(tree.tiles), 0.0, 0.0
    for place in places:
        point, price = space.points[tree.order[place]], prices[place >> 4, place & 15]
        stack[0], depth, sums = len(tree.used_lanes) - 1, 1, fill_tile(0.0)
        while depth:
            depth -= 1
            cell = stack[depth]
            limits = load_tile(prices, cell * TILE_LANES) + fill_tile(price)
            if cell < tile_count:
                excess = limits - coordinate_gaps(space, tree.tiles, cell, point)
                if cell == place >> 4:
                    is_later = load_tile(last_places, cell * TILE_LANES) - fill_tile(place)
                    excess = lesser(excess, greater(is_later, fill_tile(0.0)) * fill_tile(_HUGE))
                sums, visits = sums + greater(excess, fill_tile(0.0)), visits + 1
                continue
            lanes = lanes_below(box_gaps(space, tree, cell - tile_count, point), limits)
            lanes &= lanes_below(fill_tile(place), load_tile(last_places, cell * TILE_LANES))
            while lanes:
                lane, lanes = first_lane(lanes), lanes & (lanes - 1)
                stack[depth] = tree.first_child[cell - tile_count] + lane
                depth += 1
        total += lane_sum(sums)
    return total, visits
