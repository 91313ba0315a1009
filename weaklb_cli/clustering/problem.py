"""What is to be solved, and how hard to try."""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from weaklb_cli.arrays import Flags, Floats, Ints, as_floats
from weaklb_cli.clustering.rules.book import Book, first_refusal, judge_all
from weaklb_cli.clustering.rules.population import Population
from weaklb_cli.clustering.rules.rule import Rule
from weaklb_cli.clustering.solution import Solution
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
    masses: Floats | None = None  # What each record weighs in the cost. Bounds count records.
    lightest: float = 0.0  # For a cell: the least mass in the whole table.
    rules: tuple[Rule, ...] = ()
    usual_size: int = 0  # Of a cluster, where the rules make that larger than the bounds.
    people: Ints | None = None  # Codes from 0, where anyone has several records.
    blanks: Flags | None = None  # A column for each published one that has any.
    # For a part of a table with a share of k: the most clusters that the optimum can have here.
    optimum_clusters: int | None = None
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
        return max(round(self.size / (1 / self.min_sizes).sum()), self.usual_size)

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
    def binding_rules(self) -> list[Rule]:
        return [rule for rule in self.rules if rule.is_binding]

    @property
    def is_uniform(self) -> bool:
        return bool(self.min_sizes.min() == self.min_sizes.max())

    @property
    def least_mass(self) -> float:
        """Of a cluster."""
        return max(
            (float(own.terms[0]) for own in self.rules if isinstance(own, Population)), default=0.0
        )

    def bounds_of(self, solution: Solution) -> Ints:
        return self.min_sizes[solution.center_rows]

    def link_costs(self, solution: Solution) -> Floats:
        costs = solution.link_costs(self.space)
        return costs if self.masses is None else costs * self.masses[solution.records]

    def distance_cost(self, solution: Solution) -> float:
        """The cost of the report, if every center were published as it is."""
        return float(self.link_costs(solution).sum())

    def cluster_costs(self, solution: Solution) -> Floats:
        """What the search lowers: each cluster's distances, and what the rules charge on top."""
        by_link = self.link_costs(solution)
        costs = as_floats(np.bincount(solution.clusters, by_link, solution.cluster_count))
        if book := Book.of([rule for rule in self.rules if not rule.is_binding], self.masses):
            costs += judge_all(book, solution.members(), self.bounds_of(solution))[1]
        return costs

    def cost(self, solution: Solution) -> float:
        return float(self.cluster_costs(solution).sum())

    def refusal(self) -> tuple[str, str] | None:
        """What the records hold that is too little for even one cluster, and the cure."""
        least = int(self.min_sizes.min())
        if self.size < least:
            return (
                f"{self.size:,} usable rows, fewer than the minimum cluster size of {least:,}",
                "Lower -B",
            )
        return first_refusal(self.binding_rules, math.ceil((self.beta or 1) * least))

    def take(self, rows: Ints) -> "Problem":
        """The same problem on these records, in this order."""
        return replace(
            self,
            space=self.space.take(rows),
            min_sizes=self.min_sizes[rows],
            strata=None if self.strata is None else self.strata[rows],
            masses=None if self.masses is None else self.masses[rows],
            rules=tuple(rule.take(rows) for rule in self.rules),
            people=None if self.people is None else self.people[rows],
            blanks=None if self.blanks is None else self.blanks[rows],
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
