"""Refines large clusters: add, remove or relocate a center, let the rest settle, keep the best."""

from dataclasses import replace

import numpy as np

from weaklb_cli.arrays import Ints
from weaklb_cli.clustering.effort import Effort
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.refine.blocks import cut_into_blocks, share_out
from weaklb_cli.clustering.refine.transport import Placement, Result, Transport
from weaklb_cli.clustering.sampling import draw, even_sample, shrink
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.geometry.neighbours import nearest
from weaklb_cli.workers import Workers

_STEP = "Refining"
GROUP_SIZE = 128  # The most clusters that are solved together.
_SAMPLE = 8000
_BATCH = 4  # Attempts made side by side.
_TRIAL_ALTERNATIONS = 5
_GROUP_ROUNDS = 3


def refine_large_clusters(
    problem: Problem,
    solution: Solution,
    effort: Effort,
    generator: np.random.Generator,
    workers: Workers,
) -> Solution:
    """A feasible solution on the way from these centers; it may cost more than `solution`."""
    if max(solution.cluster_count, problem.expected_clusters) <= GROUP_SIZE:
        return _refine_together(problem, solution, effort, generator, workers)
    for turn in range(_GROUP_ROUNDS):
        solution = _refine_in_groups(problem, solution, effort, generator, workers)
        workers.progress(_STEP, (turn + 1) / _GROUP_ROUNDS)
    return solution


def _refine_in_groups(
    problem: Problem,
    solution: Solution,
    effort: Effort,
    generator: np.random.Generator,
    workers: Workers,
) -> Solution:
    """`solution` has disjoint clusters, and so has the result."""
    halvings = int(np.ceil(np.log2(problem.expected_clusters / (GROUP_SIZE / 2))))
    groups = cut_into_blocks(problem.space, solution, halvings, generator)
    costs = np.array([group.cost(problem.space) for group in groups])
    rooms = share_out(problem.cluster_limit - solution.cluster_count, costs)
    effort = replace(
        effort,
        relocations=int(effort.relocations * _SAMPLE / problem.size / _GROUP_ROUNDS),
        alternations=max(3, effort.alternations // 2),
    )
    generators = generator.spawn(len(groups))

    def refine(number: int) -> Solution:
        group = groups[number]
        rows = np.union1d(group.records, group.center_rows[group.center_rows >= 0])
        if len(rows) > len(group.records):
            return group  # A center lies in another group.
        limit = group.cluster_count + int(rooms[number])
        part = replace(problem.take(rows), max_clusters=limit, mode="strict")
        local = group.renumbered(lambda row: np.searchsorted(rows, row))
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
    """Search on a sample, then settle the best centers on all records."""
    rows = even_sample(problem.size, _SAMPLE, generator)
    rows = np.union1d(rows, solution.center_rows[solution.center_rows >= 0])
    start = solution.renumbered(lambda row: np.searchsorted(rows, row))
    placement = Placement(start.centers, start.center_rows, np.zeros(start.cluster_count))
    best = _search(shrink(problem, rows), placement, problem, effort, generator, workers)
    if len(rows) == problem.size:
        return best.solution
    placement = best.placement
    placement = replace(placement, center_rows=best.solution.renumbered(rows.take).center_rows)
    transport = Transport(problem, workers)
    while not transport.can_serve(placement.center_rows):
        placement = _without(placement, placement.prices.argmax())
    return transport.alternate(placement, effort.alternations, _STEP).solution


def _search(
    sample: Problem,
    start: Placement,
    problem: Problem,
    effort: Effort,
    generator: np.random.Generator,
    workers: Workers,
) -> Result:
    transport = Transport(sample, workers.alone())
    limit = min(problem.cluster_limit, problem.size // int(problem.min_sizes.min()), 2 * GROUP_SIZE)
    while len(start.centers) > limit or not transport.can_serve(start.center_rows):
        start = _without(start, generator.integers(len(start.centers)))
    best = transport.alternate(start, _TRIAL_ALTERNATIONS)

    def attempt(placement: Placement) -> Result:
        if not transport.can_serve(placement.center_rows):
            return best
        return transport.alternate(placement, _TRIAL_ALTERNATIONS)

    room = limit - best.solution.cluster_count
    proposals = [
        _with_more(sample, best, count, generator) for count in {room, room * 2 // 3} if count
    ]
    batches = effort.relocations // _BATCH
    for batch in range(batches + 1):
        best = min([best, *workers.map(attempt, proposals)], key=lambda result: result.cost)
        workers.progress("Relocating centers", (batch + 1) / (batches + 1))
        if best.cost == 0 or limit == 1:
            break
        proposals = _propose(sample, best, limit, generator) if batch < batches else []
    settled = transport.alternate(best.placement, 2 * effort.alternations)
    return min(best, settled, key=lambda result: result.cost)


def _propose(
    sample: Problem, best: Result, limit: int, generator: np.random.Generator
) -> list[Placement]:
    count, dispensable = best.solution.cluster_count, _by_usefulness(sample, best)
    proposals = []
    for _ in range(_BATCH):
        change = generator.choice([-1, 0, 1], p=[0.1, 0.7, 0.2])
        adds = change >= 0 or not best.prices.any() or count == 1
        placement = _with_more(sample, best, 1, generator) if adds else best.placement
        if count > 1 and (change <= 0 or count == limit):
            placement = _without(placement, dispensable[int(count * generator.random() ** 3)])
        proposals.append(placement)
    return proposals


def _by_usefulness(sample: Problem, best: Result) -> Ints:
    """Clusters by what their records would lose without them, less what their bound costs others."""
    centers = best.solution.centers
    found = nearest(sample.space.at(centers), sample.space.points, min(2, len(centers)), Workers())
    losses = np.bincount(found.rows[:, 0], found.costs[:, -1] - found.costs[:, 0], len(centers))
    return np.argsort(losses - best.prices * sample.min_sizes.mean() / 2, kind="stable")


def _with_more(
    sample: Problem, best: Result, count: int, generator: np.random.Generator
) -> Placement:
    """Add centers at costly records, but not where the bounds already force that cost."""
    solution, space = best.solution, sample.space
    costs, prices = solution.link_costs(space), best.prices[solution.clusters]
    links = draw(np.maximum(costs - prices, 0.1 * costs), count, generator)
    rows = solution.records[links]
    # Halfway to its center, a new center splits the cluster and does not just take a stray record.
    centers = space.points[rows]
    if sample.free_centers and space.metric != 2:
        numbers = slice(space.numbers)
        centers[:, numbers] += (
            0.7 * (solution.centers[solution.clusters[links]] - centers)[:, numbers]
        )
    return Placement(
        np.concatenate([solution.centers, centers]),
        np.append(solution.center_rows, rows),
        np.append(best.prices, prices[links]),
    )


def _without(placement: Placement, cluster: int | np.integer) -> Placement:
    return Placement(
        np.delete(placement.centers, cluster, axis=0),
        np.delete(placement.center_rows, cluster),
        np.delete(placement.prices, cluster),
    )
