"""Better places for a few centers, from weighted points that stand for a table too large to hold.

This is Fritzke's breathing k-means: add some centers where the cost is, let all settle, remove as
many, and keep the result if it is cheaper. It knows no minimum size.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, Ints, as_ints
from weaklb_cli.clustering.sampling import draw
from weaklb_cli.geometry.centers import Members, free_centers, record_centers
from weaklb_cli.geometry.neighbours import Neighbours, nearest
from weaklb_cli.geometry.space import Space
from weaklb_cli.workers import Workers

_ALTERNATIONS = 8  # After each change. Centers near it settle in so many, and the rest had before.
_MEDIAN_STEPS = 4


class Places(NamedTuple):
    centers: Floats
    rows: Ints  # The point at each center, unless they are free.


@dataclass(frozen=True)
class Breather:
    space: Space
    weights: Floats
    are_free: bool
    generator: np.random.Generator

    def improve(self, start: Places, limit: int, breaths: int) -> Places:
        best, most = self._settled(start), max(1, limit // 8)
        for breath in range(breaths):
            count = max(1, most >> breath % 4)
            found = self._settled(self._thinned(self._settled(self._grown(best, count)), limit))
            best = min(best, found, key=self._cost)
        return best

    def _nearest(self, places: Places, count: int = 1) -> Neighbours:
        count = min(count, len(places.rows))
        return nearest(self.space.at(places.centers), self.space.points, count, Workers())

    def _cost(self, places: Places) -> float:
        return float((self.weights * self._nearest(places).costs[:, 0]).sum())

    def _settled(self, places: Places) -> Places:
        space, (centers, rows) = self.space, places
        for _ in range(_ALTERNATIONS):
            clusters = as_ints(self._nearest(Places(centers, rows)).rows[:, 0])
            members = Members.of_links(np.arange(space.size), clusters, self.weights, len(rows))
            if self.are_free:
                centers = free_centers(space, members, centers, Workers(), _MEDIAN_STEPS)
            else:
                rows = record_centers(
                    space,
                    members,
                    clusters * 0,
                    np.zeros(len(rows)),
                    rows,
                    Workers(),
                    _ALTERNATIONS,
                )
                centers = space.points[rows]
        return Places(centers, rows)

    def _grown(self, places: Places, count: int) -> Places:
        added = draw(self.weights * self._nearest(places).costs[:, 0], count, self.generator)
        centers = np.concatenate([places.centers, self.space.points[added]])
        return Places(centers, np.append(places.rows, added))

    def _thinned(self, places: Places, limit: int) -> Places:
        """Of two close centers each seems useless, so they are removed in rounds that spare one."""
        while len(places.rows) > limit:
            found, count = self._nearest(places, 2), len(places.rows)
            losses = self.weights * (found.costs[:, 1] - found.costs[:, 0])
            closest = nearest(self.space.at(places.centers), places.centers, 2, Workers()).rows[
                :, 1
            ]
            removed: list[int] = []
            for center in np.argsort(np.bincount(found.rows[:, 0], losses, count), kind="stable"):
                if len(removed) < count - limit and center not in closest[removed]:
                    removed.append(center)
            places = Places(
                np.delete(places.centers, removed, axis=0), np.delete(places.rows, removed)
            )
        return places
