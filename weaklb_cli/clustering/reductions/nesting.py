"""The nesting lemma of the paper: merge whole clusters, guided by a solution with fewer centers.

`fine` is a disjoint solution, S_1. `centers` belong to the coarse solution, S_2. Merging keeps
every lower bound that does not depend on the center.
"""

from dataclasses import replace

import numpy as np

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.reductions.nearest_center import nearest_centers
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.geometry.space import link_costs
from weaklb_cli.workers import Workers


def nest_at_coarse_centers(
    problem: Problem, fine: Solution, centers: Floats, center_rows: Ints, workers: Workers
) -> Solution:
    """Statement 1: each cluster moves to the coarse center nearest to its own.

    Costs at most (alpha + alpha^2) cost(S_1) + alpha^2 cost(S_2).
    """
    target = nearest_centers(problem, fine.centers, centers, workers)
    nested = replace(fine, centers=centers, center_rows=center_rows, clusters=target[fine.clusters])
    return nested.without_empty_clusters()


def nest_at_fine_centers(
    problem: Problem, fine: Solution, centers: Floats, workers: Workers
) -> Solution:
    """Statement 2: the same groups, each at its fine center nearest to the coarse one.

    That center keeps its records, and so its own bound B(c).
    Costs at most (alpha^3 + 2 alpha^2) cost(S_1) + (alpha^3 + alpha^2) cost(S_2).
    """
    target = nearest_centers(problem, fine.centers, centers, workers)
    detours = link_costs(problem.space.at(fine.centers), np.arange(len(target)), centers, target)
    nearest_first = np.argsort(detours, kind="stable")
    groups, first = np.unique(target[nearest_first], return_index=True)
    leader = np.empty(len(centers), np.int64)
    leader[groups] = nearest_first[first]
    return replace(fine, clusters=leader[target][fine.clusters]).without_empty_clusters()
