"""The bound for few large clusters: they serve any part of the table, so parts' optima add up."""

import numpy as np
import pyarrow as pa

from weaklb_cli.clustering.bounds.blocks import block_bound
from weaklb_cli.clustering.bounds.rounding import safe_for_table
from weaklb_cli.clustering.effort import plan_effort
from weaklb_cli.clustering.problem import SMALL_CLUSTER, Problem, clusters_that_fit
from weaklb_cli.clustering.solution import Bound
from weaklb_cli.distributed.job import Job
from weaklb_cli.distributed.shuffle import Addressed, shuffle
from weaklb_cli.distributed.tasks import Cluster, task
from weaklb_cli.geometry.tree import spatial_order
from weaklb_cli.tables.pieces import Piece
from weaklb_cli.workers import Workers


def bound_by_blocks(cluster: Cluster, job: Job, pieces: list[Piece]) -> Bound | None:
    """None where clusters are too small or too many for it to say anything."""
    fitting = clusters_that_fit(job.size, job.min_size, job.options.mode, job.options.epsilon)
    limit, count = min(job.cluster_limit, fitting), job.task_count
    if limit * SMALL_CLUSTER > job.size or limit >= job.task_rows:
        return None
    hands = shuffle([task(_deal, piece=piece, job=job) for piece in pieces], count)
    shares = [task(_bound_hand, hand, job=job, limit=limit) for hand in hands]
    total = sum(cluster.fetch("Proving the bound", shares))
    return Bound(total, "blocks", True)


def _deal(piece: Piece, job: Job) -> Addressed:
    features = job.read(piece)
    return job.pack(features), job.deal(features.rows)


def _bound_hand(records: pa.Table, job: Job, limit: int) -> float:
    if len(records) <= limit:
        return 0.0
    space = job.unpack(records).space
    space = space.take(spatial_order(space, Workers()).astype(np.int64))
    problem = Problem(space, np.ones(space.size, np.int64), limit, "strict")
    effort = plan_effort(job.options.effort, space.size, job.size)
    return safe_for_table(problem, block_bound(problem, Workers(), effort.neighbours))
