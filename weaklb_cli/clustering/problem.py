"""What is to be solved, and how hard to try."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.geometry.neighbours import Index
from weaklb_cli.geometry.space import Space
from weaklb_cli.workers import Workers

SMALL_CLUSTER = 20  # Up to this size, a record's listed neighbours cover its cluster.
_ROOMY = 1.75


def clusters_that_fit(size: int, min_size: int, mode: str, epsilon: Fraction | None) -> int:
    """No solution needs more, since each cluster takes B of the weight that records can give."""
    if mode == "weak":
        return size
    amount = 2 if mode == "2-weak" else 1 + (epsilon or 0)
    return int(size * amount // min_size)


@dataclass(frozen=True)
class Problem:
    space: Space
    min_sizes: Ints  # Per record: the paper's B(c), should that record become a center.
    max_clusters: int | None = None  # The paper's k.
    mode: str = "2-weak"
    free_centers: bool = True  # Otherwise centers are records, as uneven `min_sizes` need.
    rounded_centers: bool = False  # Published values are rounded, so may be no record's.
    epsilon: Fraction | None = None  # Only in mode fractional.
    beta: Fraction | None = None  # Only in mode bicriteria.
    is_metric: bool = True  # False for a matrix that breaks the triangle inequality.
    strata: Ints | None = None  # Codes from 0. No cluster mixes two.
    sensitive: Ints | None = None  # Codes from 0. Every cluster holds `min_diversity` of them.
    min_diversity: int = 1
    # For one cell of a larger table, per record: no record beyond the cell costs less to join.
    # The lower bound is then this cell's share of one for the whole table.
    borders: Floats | None = None
    known_index: Index | None = field(default=None, repr=False, compare=False)

    @property
    def index(self) -> Index:
        """Searches among the records. Variants of a problem on the same records share it."""
        index = self.known_index
        if index is None or index.space is not self.space:
            index = Index(self.space)
            object.__setattr__(self, "known_index", index)
        return index

    @property
    def size(self) -> int:
        return self.space.size

    @property
    def cluster_limit(self) -> int:
        return min(self.max_clusters or self.size, self.size)

    @property
    def centers_may_be_anywhere(self) -> bool:
        return self.free_centers or self.rounded_centers

    @cached_property
    def _typical_bound(self) -> int:
        # The harmonic mean, since records with small bounds are the ones that become centers.
        return round(self.size / (1 / self.min_sizes).sum())

    @property
    def expected_clusters(self) -> int:
        """About how many clusters a good solution has."""
        return max(1, min(self.cluster_limit, int(self.size / self._typical_bound)))

    @property
    def typical_size(self) -> float:
        return self.size / self.expected_clusters

    @property
    def has_small_clusters(self) -> bool:
        return self.typical_size < SMALL_CLUSTER + 1

    @property
    def least_neighbours(self) -> int:
        """With small clusters, each record should list a few more than its cluster holds."""
        return int(self.typical_size) + 3

    @property
    def is_limited_by_k(self) -> bool:
        """Whether k, more than the bounds, decides how large clusters are."""
        return bool(self.size > _ROOMY * self.cluster_limit * self._typical_bound)

    @property
    def most_clusters(self) -> int:
        fitting = clusters_that_fit(self.size, int(self.min_sizes.min()), self.mode, self.epsilon)
        return min(self.cluster_limit, fitting)

    @property
    def sensitive_values(self) -> int:
        return 1 if self.sensitive is None else int((np.bincount(self.sensitive) > 0).sum())

    @property
    def is_uniform(self) -> bool:
        return bool(self.min_sizes.min() == self.min_sizes.max())

    def take(self, rows: Ints) -> "Problem":
        """The same problem on these records, in this order."""
        return replace(
            self,
            space=self.space.take(rows),
            min_sizes=self.min_sizes[rows],
            strata=None if self.strata is None else self.strata[rows],
            sensitive=None if self.sensitive is None else self.sensitive[rows],
            borders=None if self.borders is None else self.borders[rows],
        )


@dataclass(frozen=True)
class Settings:
    solver: str = "local-search"
    effort: str = "normal"
    seed: int = 0
    workers: Workers = field(default_factory=Workers)
    table_size: int | None = None  # For a part of a table: its work is a share of the whole's.

    def generator(self, purpose: str) -> np.random.Generator:
        """Random numbers that depend on the seed and the purpose alone."""
        return np.random.default_rng([self.seed, *purpose.encode()])
