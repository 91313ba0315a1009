"""The center-cost problem written out in full, for the solvers that take only small tables."""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.clustering.center_costs.opening import opening_costs
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.geometry.space import cost_matrix
from weaklb_cli.workers import Workers


class CostTable(NamedTuple):
    """In the language of facility location: candidate centers are facilities, records clients."""

    rows: Ints  # The record at each facility.
    opening: Floats  # f(c) per facility.
    connection: Floats  # (facilities, clients)
    limit: int  # k

    def total(self, opened: Ints) -> float:
        """Opening plus connection cost of these facilities."""
        return float(self.opening[opened].sum() + self.connection[opened].min(axis=0).sum())

    def in_use(self, opened: Ints) -> Ints:
        """Those that are some client's nearest. Of several at one place, that is the first."""
        return opened[np.unique(self.connection[opened].argmin(axis=0))]


def build_cost_table(problem: Problem, workers: Workers) -> CostTable:
    rows = np.flatnonzero(problem.min_sizes <= problem.size)
    connection = cost_matrix(problem.space, problem.space.points[rows])
    return CostTable(rows, opening_costs(problem, rows, workers), connection, problem.cluster_limit)
