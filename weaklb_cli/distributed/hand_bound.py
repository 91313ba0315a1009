"""The bound for few large clusters: they serve any part of the table, so parts' optima add up."""

import numpy as np
import pyarrow as pa
from dask.delayed import Delayed

from weaklb_cli.clustering.bounds.allowances import safe_for_table
from weaklb_cli.clustering.bounds.dealt_blocks import block_bound
from weaklb_cli.clustering.effort import plan_effort
from weaklb_cli.clustering.problem import SMALL_CLUSTER, Problem, clusters_that_fit
from weaklb_cli.clustering.solution import Bound
from weaklb_cli.distributed.cells import deal_records
from weaklb_cli.distributed.job import Job
from weaklb_cli.distributed.shuffle import shuffle
from weaklb_cli.distributed.tasks import Cluster, task
from weaklb_cli.geometry.tree import spatial_order
from weaklb_cli.workers import Workers


def bound_by_hands(cluster: Cluster, job: Job, records: list[Delayed]) -> Bound | None:
    """None where clusters are too small or too many for it to say anything."""
    fitting = clusters_that_fit(job.size, job.min_size, job.options.mode, job.options.epsilon)
    limit, count = min(job.optimum_limit or fitting, fitting), job.task_count
    if limit * SMALL_CLUSTER > job.size or limit >= job.task_rows:
        return None
    hands = shuffle([task(deal_records, own, job=job, count=count) for own in records], count)
    shares = [task(_bound_hand, hand, job=job, limit=limit) for hand in hands]
    return Bound(sum(cluster.fetch("Proving the bound", shares)), "blocks", True)


def _bound_hand(records: pa.Table, job: Job, limit: int) -> float:
    if len(records) <= limit:
        return 0.0
    features = job.unpack(records)
    space = features.space()
    problem = Problem(
        space, np.ones(space.size, np.int64), limit, "strict", masses=features.weights
    )
    problem = problem.take(spatial_order(space, Workers()).astype(np.int64))
    effort = plan_effort(job.effort, space.size, job.size)
    return safe_for_table(problem, block_bound(problem, Workers(), effort.neighbours))
