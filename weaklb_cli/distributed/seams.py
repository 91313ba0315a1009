"""A second pass, in which clusters may cross the borders between cells.

Each cell gives up the clusters that its borders cramp the most. Their records meet those from the
other side in a *seam*, which is solved like a cell. A seam lies along the upper borders of a few
consecutive cells.
"""

import math
import time
from dataclasses import replace

import numpy as np
import pyarrow as pa
from dask.delayed import Delayed

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.clustering.apportioning import share_out
from weaklb_cli.clustering.mending import lacking_clusters
from weaklb_cli.clustering.reductions.bicriteria import relaxed
from weaklb_cli.clustering.solution import Solution, Stage
from weaklb_cli.distributed import cuts
from weaklb_cli.distributed.cells import Solved, cell_rows, solve_cell
from weaklb_cli.distributed.job import Job
from weaklb_cli.distributed.shuffle import shuffle
from weaklb_cli.distributed.tasks import Cluster, fold, task
from weaklb_cli.geometry.space import Space
from weaklb_cli.runner import Addressed

STAYS = -1

_STEP = "Solving seams"
_CELLS_PER_SEAM = 4  # Each gives up a quarter at most, so a seam is about as large as a cell.
_LARGEST_SEAM = 2  # In cells. Ties can lead many cells to one seam, which is then left alone.
_OUTLYING = 100  # Times the cost of the average link.


def solve_seams(
    cluster: Cluster, job: Job, region: Delayed, solved: list[Delayed], before: Stage
) -> tuple[list[Delayed], list[Stage]]:
    """Parts that have no record in common. They are the cells as given, unless seams cost less."""
    start = time.perf_counter()
    choices, given_up = _settle_choices(cluster, job, region, solved)
    if not given_up.any():
        return solved, []
    limits = given_up + share_out(job.cluster_limit - before.clusters, given_up.astype(float))
    pairs = list(zip(solved, choices, strict=True))
    seams = shuffle([task(_send, *pair) for pair in pairs], len(given_up))
    parts = [task(_remainder, *pair) for pair in pairs]
    for seam in np.flatnonzero(given_up).tolist():
        limit = int(limits[seam]) if job.limit else None
        parts.append(task(_solve_seam, seams[seam], job=job, number=len(parts), limit=limit))
    figures = [
        fold([task(_figures, own, job=job) for own in side], np.add) for side in (solved, parts)
    ]
    parts, figures = cluster.keep(_STEP, parts, figures)
    (earlier, _, _), (charged, cost, clusters) = cluster.fetch(_STEP, figures)
    if charged >= earlier:
        return solved, []
    return parts, [Stage("seams", float(cost), int(clusters), time.perf_counter() - start)]


def choose_seams(
    solution: Solution, space: Space, region: cuts.Region, cell: int, min_size: int
) -> Ints:
    """For each cluster of a cell its seam, or STAYS. A seam gets `min_size` records or none."""
    costs, sizes = solution.link_costs(space), np.bincount(solution.clusters)
    # How far past the border a record might find partners: a cluster is about two links wide.
    overhangs = 2**space.alpha * costs - cuts.border_costs(region, cell, space)[solution.records]
    cramps = np.bincount(solution.clusters, np.maximum(overhangs, 0)) / sizes

    seams, leaving = np.full(len(sizes), STAYS), _worst(cramps, sizes, 1 / _CELLS_PER_SEAM)
    below = cuts.cells_below_borders(region, cell, space.at(solution.centers[leaving]))
    seams[leaving] = below // _CELLS_PER_SEAM
    # The partners of far outliers may lie many cells away, so all of these meet in one seam.
    share = 1 / _CELLS_PER_SEAM / cuts.count_cells(region)
    seams[_worst(cramps - _OUTLYING * costs.mean(), sizes, share)] = 0

    is_own = np.bincount(solution.records)[solution.records] == 1
    reached, sent = np.unique(seams[solution.clusters[is_own]], return_counts=True)
    return _only(seams, reached[sent >= min_size])


def without_seams(solution: Solution, seams: Ints) -> Solution:
    """The clusters that stay. They keep all their records, so none gets lighter."""
    rest = solution.keep_links(seams[solution.clusters] == STAYS).without_empty_clusters()
    is_shared = np.bincount(rest.records)[rest.records] > 1
    return replace(rest, partial=rest.partial & is_shared)  # A record's only link is whole.


def seams_of_records(solution: Solution, seams: Ints) -> Ints:
    """A shared record stays if any of its clusters does."""
    found = np.full(solution.records.max() + 1, seams.max())
    np.minimum.at(found, solution.records, seams[solution.clusters])
    return found


def _worst(cramps: Floats, sizes: Ints, share: float) -> Ints:
    """The clusters with the largest positive cramps, up to this share of all links."""
    worst = np.argsort(-cramps, kind="stable")[: np.count_nonzero(cramps > 0)]
    return worst[np.cumsum(sizes[worst]) <= share * sizes.sum()]


def _only(seams: Ints, allowed: Ints) -> Ints:
    return np.where(np.isin(seams, allowed), seams, STAYS)


def _settle_choices(
    cluster: Cluster, job: Job, region: Delayed, solved: list[Delayed]
) -> tuple[list[Delayed], Ints]:
    """Each cell's choice of seams, and how many clusters each seam gets."""
    count = -(-len(solved) // _CELLS_PER_SEAM)
    choices = [task(_choose, cell, region, job=job, number=at) for at, cell in enumerate(solved)]
    [choices] = cluster.keep(_STEP, choices)
    counts = [task(_count, *pair, count=count) for pair in zip(solved, choices, strict=True)]
    clusters, records = cluster.fetch_one(_STEP, fold(counts, np.add))
    fits = records <= _LARGEST_SEAM * cell_rows(job)
    return [task(_only, each, allowed=np.flatnonzero(fits)) for each in choices], clusters * fits


def _choose(solved: Solved, region: cuts.Region, job: Job, number: int) -> Ints:
    space = job.unpack(solved.records).space()
    return choose_seams(solved.solution, space, region, number, job.min_size)


def _count(solved: Solved, seams: Ints, count: int) -> Ints:
    """The clusters that each seam gets, and below them the records."""
    both = seams, seams_of_records(solved.solution, seams)
    return np.array([np.bincount(each[each != STAYS], minlength=count) for each in both])


def _send(solved: Solved, seams: Ints) -> Addressed:
    found = seams_of_records(solved.solution, seams)
    return solved.records.filter(found != STAYS), found[found != STAYS]


def _remainder(solved: Solved, seams: Ints) -> Solved:
    return solved._replace(solution=without_seams(solved.solution, seams))


def _solve_seam(records: pa.Table, job: Job, number: int, limit: int | None) -> Solved | None:
    """None if the records that stay behind were needed for a rule."""
    return None if job.problem(records).refusal() else solve_cell(records, None, job, number, limit)


def _figures(solved: Solved | None, job: Job) -> Floats:
    """The cost with surcharges, infinite if a rule is broken; the plain cost; and the clusters."""
    if solved is None:
        return np.array([math.inf, 0, 0])
    problem, solution = relaxed(job.problem(solved.records)), solved.solution
    charged = math.inf if lacking_clusters(problem, solution).any() else problem.cost(solution)
    return np.array([charged, problem.distance_cost(solution), solution.cluster_count])
