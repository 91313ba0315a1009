"""Alternates between moving a few centers and assigning records to them under the bounds."""

from dataclasses import dataclass

import numpy as np

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.clustering.finishing import recenter
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.refine.cycles import Assignment, Search, cancel_cycles, least_prices
from weaklb_cli.clustering.refine.offers import list_offers
from weaklb_cli.clustering.refine.quotas import meet_bounds
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.geometry.neighbours import nearest
from weaklb_cli.geometry.space import Space
from weaklb_cli.geometry.tree import build_tree
from weaklb_cli.workers import Workers

_SLICE_SIZE = 20_000
_LEAST_IN_SLICE = 100  # Records of a typical cluster.
_SETTLED = 1e-5  # An alternation that gains less than this share of the cost is the last.
_PATIENCE = 3  # Alternations before a hopeless one is the last.
_TOLERANCE = 1e-9
_CENTER_STEPS = 4


@dataclass(frozen=True)
class Placement:
    """Centers, and what a link to each is worth to its bound."""

    centers: Floats
    center_rows: Ints
    prices: Floats

    def without(self, clusters: list[int]) -> "Placement":
        kept = np.delete(np.arange(len(self.centers)), clusters)
        return Placement(self.centers[kept], self.center_rows[kept], self.prices[kept])


@dataclass(frozen=True)
class Result:
    solution: Solution
    prices: Floats
    cost: float

    @property
    def placement(self) -> Placement:
        return Placement(self.solution.centers, self.solution.center_rows, self.prices)


class Transport:
    """Every g-th record forms a slice, which meets its part of each bound.

    Slices keep the work in the processor's cache and give threads their tasks. In spatial order
    they are nearly alike, so little is lost.
    """

    def __init__(self, problem: Problem, workers: Workers) -> None:
        self.problem, self.workers = problem, workers
        count = max(1, int(min(problem.size / _SLICE_SIZE, problem.typical_size / _LEAST_IN_SLICE)))
        self._slices = [problem.space.at(problem.space.points[at::count]) for at in range(count)]
        masses = np.ones(problem.size) if problem.masses is None else problem.masses
        self._masses = [masses[at::count].copy() for at in range(count)]

    def can_serve(self, center_rows: Ints) -> bool:
        return bool(self.problem.min_sizes[center_rows].sum() <= self.problem.size)

    def alternate(
        self, start: Placement, times: int, *, step: str | None = None, hope: float = np.inf
    ) -> Result:
        """A feasible solution. It must be that `can_serve(start.center_rows)`."""
        prices = np.append(start.prices, 0.0)
        assignments = self.workers.map(
            lambda at: _begin(self._slices[at], self._masses[at], start, prices),
            range(len(self._slices)),
        )
        centers, rows, last_cost = start.centers, start.center_rows, np.inf
        for turn in range(times):
            self._assign(assignments, centers, rows)
            solution = self._solution(assignments, centers, rows)
            solution = recenter(self.problem, solution, self.workers, _CENTER_STEPS)
            centers, rows = solution.centers, solution.center_rows
            cost = self.problem.distance_cost(solution)
            if step:
                self.workers.progress(step, (turn + 1) / times)
            if cost >= last_cost * (1 - _SETTLED) or not self.can_serve(rows):
                break
            if turn + 1 >= _PATIENCE and cost > hope:
                break
            last_cost = cost
        return Result(solution, np.mean([part.prices[:-1] for part in assignments], axis=0), cost)

    def _assign(self, assignments: list[Assignment], centers: Floats, rows: Ints) -> None:
        problem, count = self.problem, len(self._slices)
        in_order = np.arange(len(centers), dtype=np.int32)
        tiles = build_tree(problem.space.at(centers), self.workers, in_order)
        meet_bounds(assignments, problem.min_sizes[rows])

        def improve(number: int) -> None:
            space, assignment = self._slices[number], assignments[number]
            may_share = problem.mode in ("weak", "2-weak")
            offers = list_offers(space, self._masses[number], centers, tiles, assignment, may_share)
            tolerance = _TOLERANCE * np.abs(offers.costs[:1000]).sum() / 1000
            search = Search.sized(len(centers) + 1, space.size)
            cancel_cycles(assignment, offers, search, tolerance)
            assignment.prices[:-1] = least_prices(assignment, search)

        self.workers.map(improve, range(count))

    def _solution(self, assignments: list[Assignment], centers: Floats, rows: Ints) -> Solution:
        homes = np.empty((self.problem.size, 2), np.int32)
        for number, assignment in enumerate(assignments):
            homes[number :: len(assignments)] = assignment.homes
        shared = np.flatnonzero(homes[:, 1] != len(centers))
        records = np.append(np.arange(len(homes)), shared)
        clusters = np.concatenate([homes[:, 0], homes[shared, 1]], dtype=np.int64)
        whole = np.zeros(len(records), bool)
        return Solution(centers, rows, records, clusters, whole, self.problem.epsilon)


def _begin(space: Space, masses: Floats, start: Placement, prices: Floats) -> Assignment:
    """Send each record to its best center at these prices, among the nearest few."""
    count = min(3, len(start.centers)) if start.prices.any() else 1
    found = nearest(space.at(start.centers), space.points, count, Workers())
    best = (found.costs * masses[:, None] - prices[found.rows]).argmin(axis=1)
    homes = np.full((space.size, 2), len(start.centers), np.int32)
    homes[:, 0] = found.rows[np.arange(space.size), best]
    return Assignment(homes, np.zeros(len(prices), np.int64), prices.copy())
