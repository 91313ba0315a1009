"""Last touches that never raise the cost of a solution."""

from dataclasses import replace

import numpy as np

from weaklb_cli.arrays import Flags, Ints
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.compiled import kernel
from weaklb_cli.geometry.centers import Members, free_centers, record_centers
from weaklb_cli.workers import Workers

MEDIAN_STEPS = 200
_TRIES_PER_STEP = 4


def recenter(problem: Problem, solution: Solution, workers: Workers, steps: int) -> Solution:
    """Move each center toward the best for its members, by `steps` unless it is a mean."""
    space, members = problem.space, solution.members(problem.masses)
    if problem.free_centers:
        centers = free_centers(space, members, solution.centers, workers, steps)
        return replace(solution, centers=centers, center_rows=np.full(len(centers), -1))
    tries = _TRIES_PER_STEP * steps
    sizes = problem.min_sizes, solution.weights()
    rows = record_centers(space, members, *sizes, solution.center_rows, workers, tries)
    return replace(solution, centers=space.points[rows], center_rows=rows)


def finish(problem: Problem, solution: Solution, workers: Workers) -> Solution:
    """Make a solution fit to publish. Centers that must be records stay where they are."""
    if problem.mode in ("weak", "2-weak"):
        solution = drop_borrowed_clusters(solution)
    if problem.free_centers:
        solution = recenter(problem, solution, workers, MEDIAN_STEPS)
    return solution


def drop_borrowed_clusters(solution: Solution) -> Solution:
    """Close clusters until each has a record that is in no other. The rest only added cost."""
    link_counts = np.bincount(solution.records)
    if link_counts.max() == 1:
        return solution
    is_kept = np.zeros(solution.cluster_count, bool)
    _keep_owners(solution.members(), link_counts, is_kept)
    return solution.keep_links(is_kept[solution.clusters]).without_empty_clusters()


@kernel
def _keep_owners(members: Members, link_counts: Ints, is_kept: Flags) -> None:
    for cluster in range(len(is_kept)):
        records = members.records[members.starts[cluster] : members.starts[cluster + 1]]
        for record in records:
            is_kept[cluster] |= link_counts[record] == 1
        if not is_kept[cluster]:
            for record in records:
                link_counts[record] -= 1
