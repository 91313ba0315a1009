"""Searches for where a few centers should be: add, remove or relocate one, and let all settle."""

from dataclasses import dataclass

import numpy as np

from weaklb_cli.arrays import Ints
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.refine.transport import Placement, Result, Transport
from weaklb_cli.clustering.sampling import draw
from weaklb_cli.geometry.neighbours import nearest
from weaklb_cli.geometry.space import HAVERSINE
from weaklb_cli.workers import Workers

_PROMISE = 0.6  # An attempt is given up early if it costs this many clusters' worth more.
_HEAT = 0.08  # At first, one that ends about this many clusters' worth dearer is still followed.
_BATCH = 4  # Attempts made side by side.
_CHANGES, _CHANGE_ODDS = (-1, 0, 1), (0.1, 0.7, 0.2)  # In the number of centers.
_TOWARD_CENTER = 0.7
_OUTLIER = 20  # A record that costs this many times the mean gets a center right on it.


@dataclass(frozen=True)
class Relocator:
    problem: Problem
    limit: int  # The most centers.
    alternations: int  # The most for one attempt.
    generator: np.random.Generator
    workers: Workers

    def search(self, start: Placement, attempts: int) -> Result:
        transport = Transport(self.problem, self.workers.alone())
        while len(start.centers) > self.limit or not transport.can_serve(start.center_rows):
            start = start.without([int(self.generator.integers(len(start.centers)))])
        best = current = transport.alternate(start, self.alternations)

        def attempt(placement: Placement) -> Result:
            is_one_step = len(placement.centers) <= current.solution.cluster_count + 1
            hope = current.cost * (1 + _PROMISE / self.limit) if is_one_step else np.inf
            return transport.alternate(placement, self.alternations, hope=hope)

        room, batches = self.limit - len(start.centers), attempts // _BATCH
        growths = {room * 2 // 3, room * 9 // 10, room} if batches else {room * 9 // 10}
        proposals = [self._with_more(best, count) for count in sorted(growths) if count]
        for batch in range(batches + 1):
            proposals = [each for each in proposals if transport.can_serve(each.center_rows)]
            for found in self.workers.map(attempt, proposals):
                temperature = _HEAT * (1 - batch / (batches + 1)) * best.cost / self.limit
                if found.cost < current.cost + self.generator.exponential(temperature):
                    current = found
                best = found if found.cost < best.cost else best
            self.workers.progress("Relocating centers", (batch + 1) / (batches + 1))
            if best.cost == 0 or self.limit == 1 or batch == batches:
                break
            proposals = self._propose(current)
        return best

    def breathe(self, best: Result, rounds: int) -> Result:
        """Add several centers, and then remove as many: Fritzke's breathing k-means.

        It needs few rounds, so it can run on all records, where it finds what a sample missed.
        """
        transport, count = Transport(self.problem, self.workers), -(-self.limit // 4)
        for turn in range(rounds):
            found = self._breath(transport, best, count)
            best, count = (found, count) if found.cost < best.cost else (best, count // 2)
            self.workers.progress("Relocating centers", (turn + 1) / rounds)
            if not count:
                break
        return best

    def _breath(self, transport: Transport, current: Result, count: int) -> Result:
        grown = self._with_more(current, count)
        if not transport.can_serve(grown.center_rows):
            return current
        thinned = self._thinned(transport.alternate(grown, self.alternations))
        if len(thinned.centers) > self.limit or not transport.can_serve(thinned.center_rows):
            return current
        return transport.alternate(thinned, self.alternations)

    def _thinned(self, current: Result) -> Placement:
        """Down to the limit. Of two close centers each seems useless, so the second is spared."""
        space, centers = self.problem.space, current.solution.centers
        closest = nearest(space.at(centers), centers, min(2, len(centers)), self.workers).rows[
            :, -1
        ]
        removed: list[int] = []
        for cluster in self._by_usefulness(current):
            if cluster not in closest[removed]:
                removed.append(cluster)
        return current.placement.without(removed[: max(0, len(centers) - self.limit)])

    def _propose(self, current: Result) -> list[Placement]:
        count, by_usefulness = current.solution.cluster_count, self._by_usefulness(current)
        proposals = []
        for change in self.generator.choice(_CHANGES, _BATCH, p=_CHANGE_ODDS):
            # One center fewer can only pay where bounds hold the others back.
            adds = change >= 0 or not current.prices.any() or count == 1
            placement = self._with_more(current, 1) if adds else current.placement
            if count > 1 and (change <= 0 or count == self.limit):
                rank = int(count * self.generator.random() ** 3)
                placement = placement.without([by_usefulness[rank]])
            proposals.append(placement)
        return proposals

    def _by_usefulness(self, current: Result) -> Ints:
        """Clusters by what their records would pay more at the best other center."""
        space, solution = self.problem.space, current.solution
        count = min(2, solution.cluster_count)
        found = nearest(space.at(solution.centers), space.points, count, self.workers)
        rows, costs = found.rows[solution.records, 0], found.costs[solution.records]
        elsewhere = np.where(rows == solution.clusters, costs[:, -1], costs[:, 0])
        elsewhere *= 1 if self.problem.masses is None else self.problem.masses[solution.records]
        losses = np.bincount(solution.clusters, elsewhere - self.problem.link_costs(solution))
        return np.argsort(losses, kind="stable")

    def _with_more(self, current: Result, count: int) -> Placement:
        """Add centers at costly records, but rarely where only a bound forces that cost."""
        solution, space = current.solution, self.problem.space
        costs, prices = self.problem.link_costs(solution), current.prices[solution.clusters]
        weights = np.maximum(costs - prices, 0.1 * costs)
        if count > 1 and not self.problem.is_limited_by_k:
            # Many at once go where there are records to fill them.
            sizes = np.bincount(solution.clusters)
            spare = np.maximum(sizes - self.problem.min_sizes[solution.center_rows], 0) / sizes
            weights = spare[solution.clusters]
        by_cluster = np.argsort(solution.clusters.astype(np.uint16), kind="stable")
        links = by_cluster[draw(weights[by_cluster], count, self.generator)]
        rows = solution.records[links]
        centers = space.points[rows]
        if self.problem.free_centers and space.metric != HAVERSINE:
            # Near the old center, a new one splits the cluster instead of taking a stray record.
            offsets = solution.centers[solution.clusters[links]] - centers
            pulls = np.where(costs[links] < _OUTLIER * costs.mean(), _TOWARD_CENTER, 0.0)
            centers[:, : space.numbers] += pulls[:, None] * offsets[:, : space.numbers]
        return Placement(
            np.concatenate([solution.centers, centers]),
            np.append(solution.center_rows, rows),
            np.append(current.prices, prices[links]),
        )
