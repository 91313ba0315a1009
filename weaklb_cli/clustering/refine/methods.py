"""When each method of refinement applies, in the order in which they run."""

from dataclasses import dataclass

from weaklb_cli.clustering.center_costs.local_search import FEW_CENTERS
from weaklb_cli.clustering.effort import Effort
from weaklb_cli.clustering.problem import SMALL_CLUSTER, Problem
from weaklb_cli.clustering.refine.annealing import HOT, WARM
from weaklb_cli.clustering.refine.large_clusters import MOST_TOGETHER
from weaklb_cli.clustering.refine.recombining import can_recombine

_LARGE_CLUSTER = 100  # Above this size, moving single records cannot found clusters.
_HARD_TO_DISSOLVE = 10  # From this size, too few sweeps keep the clusters that only sharing fills.
_FEW_SWEEPS_ABOVE = 30_000  # Records.
# Annealing beats bidding with so many sweeps for clusters of 7, and needs more with their square.
_AMPLE_SWEEPS, _AMPLE_SIZE = 40, 7
_BETTER_START = 15  # From this size, even ample annealing gains from a start by bidding.


@dataclass(frozen=True)
class Methods:
    problem: Problem
    effort: Effort

    @property
    def swaps_medoids(self) -> bool:
        return self.problem.is_limited_by_k and self.problem.cluster_limit <= FEW_CENTERS

    @property
    def bids(self) -> bool:
        """For means whose number B sets. It knows no rule, and needs a round to close clusters."""
        problem, size = self.problem, self.problem.typical_size
        fits = problem.free_centers and problem.space.has_means and not problem.rules
        fits &= (
            problem.min_sizes[0] > 1
            and problem.cluster_limit >= problem.size // problem.min_sizes[0]
        )
        is_needed = size >= _BETTER_START or not self._has_ample_sweeps
        return bool(
            fits and is_needed and problem.expected_clusters > MOST_TOGETHER and self.bid_rounds > 1
        )

    @property
    def bid_rounds(self) -> int:
        """Small clusters are many, and listing their rivals takes longer."""
        return round(
            self.effort.bid_rounds * min(1, self.problem.typical_size / SMALL_CLUSTER) ** 0.5
        )

    @property
    def transports(self) -> bool:
        return self._moves_whole_clusters and not self.bids

    @property
    def anneals_disjointly(self) -> bool:
        """Whole records move far more freely than amounts, so sharing joins in only at the end."""
        problem = self.problem
        is_slow = problem.typical_size >= _HARD_TO_DISSOLVE and problem.size > _FEW_SWEEPS_ABOVE
        # Other centers do not follow their members, and recover too slowly from a disjoint start.
        is_slow &= problem.free_centers and problem.space.has_means
        is_slow &= problem.mode in ("weak", "2-weak") and not (self.bids or self.transports)
        return is_slow or (problem.mode == "fractional" and self.reaches_annealing)

    @property
    def anneals(self) -> bool:
        return self.reaches_annealing and (
            self.problem.mode == "fractional" or not self.anneals_disjointly
        )

    @property
    def recombines(self) -> bool:
        return can_recombine(self.problem, self.effort)

    @property
    def temperature(self) -> float:
        return WARM if self.problem.mode == "fractional" or self.bids else HOT

    @property
    def sweeps(self) -> int:
        """Fewer for large clusters, whose moves take longer."""
        sweeps = int(self.effort.sweeps * min(1.0, SMALL_CLUSTER / self.problem.typical_size))
        is_placed = self._moves_whole_clusters and not self.problem.binding_rules
        return 0 if sweeps < 2 and is_placed else max(sweeps, 2)

    @property
    def reaches_annealing(self) -> bool:
        """After bidding it mostly adds sharing, which is worth its time only on smaller tables."""
        return not self.bids or self._has_ample_sweeps or self.effort.cycles > 1

    @property
    def _has_ample_sweeps(self) -> bool:
        worth = min(1.0, _AMPLE_SIZE / self.problem.typical_size) ** 2
        return self.effort.sweeps * worth >= _AMPLE_SWEEPS

    @property
    def _moves_whole_clusters(self) -> bool:
        return self.problem.is_limited_by_k or self.problem.typical_size > _LARGE_CLUSTER
