"""Refines large clusters: place the centers on a sample, then settle them on all records."""

from dataclasses import replace

import numpy as np

from weaklb_cli.clustering.effort import Effort
from weaklb_cli.clustering.mending import unshare
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.refine.blocks import cut_into_blocks
from weaklb_cli.clustering.refine.relocation import Relocator
from weaklb_cli.clustering.refine.transport import Placement, Transport
from weaklb_cli.clustering.sampling import even_sample, shrink
from weaklb_cli.clustering.shares import share_out
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.workers import Workers

_MOST_TOGETHER = 128  # More clusters than this are refined in groups of neighbours,
_GROUP_SIZE = 64  # of at most about this many,
_GROUP_ROUNDS = 3  # which are formed anew this many times.
_SAMPLE = 8000
_ATTEMPT_OVERHEAD = 1500  # What an attempt costs whatever its size, in records.


def refine_large_clusters(
    problem: Problem,
    solution: Solution,
    effort: Effort,
    generator: np.random.Generator,
    workers: Workers,
) -> Solution:
    """A solution that meets the bounds and k. It may cost more than the one it starts from."""
    if max(solution.cluster_count, problem.expected_clusters) <= _MOST_TOGETHER:
        return _refine_together(problem, solution, effort, generator, workers)
    solution = unshare(problem, solution, generator, workers)
    for turn in range(_GROUP_ROUNDS):
        solution = _refine_in_groups(problem, solution, effort, generator, workers)
        workers.progress("Refining", (turn + 1) / _GROUP_ROUNDS)
    return solution


def _refine_in_groups(
    problem: Problem,
    solution: Solution,
    effort: Effort,
    generator: np.random.Generator,
    workers: Workers,
) -> Solution:
    """`solution` has disjoint clusters, and so has the result."""
    count = max(solution.cluster_count, problem.expected_clusters)
    groups = cut_into_blocks(
        problem.space, solution, int(np.ceil(np.log2(count / _GROUP_SIZE))), generator
    )
    costs = np.array([group.cost(problem.space) for group in groups])
    rooms = share_out(problem.cluster_limit - solution.cluster_count, costs)
    relocations = effort.relocations / len(groups) / _GROUP_ROUNDS
    effort = replace(effort, relocations=relocations, alternations=effort.alternations // 2)
    generators = generator.spawn(len(groups))

    def refine(number: int) -> Solution:
        group = groups[number]
        rows, limit = np.sort(group.records), group.cluster_count + int(rooms[number])
        part = replace(problem.take(rows), max_clusters=limit, mode="strict")
        # A center that is a record of another group gives way to one of this group's.
        local = group.renumbered(lambda row: np.searchsorted(rows, row).clip(max=len(rows) - 1))
        if not problem.free_centers:
            strays = np.flatnonzero(rows[local.center_rows] != group.center_rows)
            members = np.empty(group.cluster_count, np.int64)
            members[local.clusters] = local.records
            local.center_rows[strays] = members[strays]
            local = replace(local, centers=part.space.points[local.center_rows])
        if part.min_sizes[local.center_rows].max() > part.size:
            return group
        better = _refine_together(part, local, effort, generators[number], workers.alone())
        return better.renumbered(rows.take) if better.cost(part.space) < costs[number] else group

    return Solution.join(workers.map(refine, range(len(groups))))


def _refine_together(
    problem: Problem,
    solution: Solution,
    effort: Effort,
    generator: np.random.Generator,
    workers: Workers,
) -> Solution:
    rows = even_sample(problem.size, _SAMPLE, generator)
    rows = np.union1d(rows, solution.center_rows[solution.center_rows >= 0])
    center_rows = np.where(
        solution.center_rows < 0, -1, np.searchsorted(rows, solution.center_rows)
    )
    start = Placement(solution.centers, center_rows, np.zeros(solution.cluster_count))
    limit = min(
        problem.cluster_limit, problem.size // int(problem.min_sizes.min()), 2 * _MOST_TOGETHER
    )
    attempts = int(effort.relocations / (len(rows) + _ATTEMPT_OVERHEAD))
    best = Relocator(shrink(problem, rows), limit, generator, workers).search(start, attempts)
    if len(rows) == problem.size:
        return best.solution
    placement = replace(best.placement, center_rows=best.solution.renumbered(rows.take).center_rows)
    transport = Transport(problem, workers)
    while not transport.can_serve(placement.center_rows):
        placement = placement.without(int(placement.prices.argmax()))
    return transport.alternate(placement, effort.alternations, step="Refining").solution
