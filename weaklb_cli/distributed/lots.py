"""Strata on a cluster: small ones are packed into *lots*, and a large one is a job of its own."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Ints
from weaklb_cli.clustering.apportioning import share_within
from weaklb_cli.clustering.strata import Refused, check_strata, refused_strata
from weaklb_cli.distributed.cells import Course, cell_rows, course_of, draft_of, solve_cell
from weaklb_cli.distributed.drafting import Drafted, cluster_records
from weaklb_cli.distributed.job import Job, deal
from weaklb_cli.distributed.shuffle import shuffle
from weaklb_cli.distributed.tasks import Cluster, task
from weaklb_cli.features.build import Piece
from weaklb_cli.runner import Addressed

_STEP = "Solving strata"
_JOBS_AT_ONCE = 16  # A stratum of a few cells cannot keep a cluster busy.


def cluster_table(cluster: Cluster, job: Job, pieces: Sequence[Piece]) -> Drafted:
    records = [task(job.read, piece=piece) for piece in pieces]
    if job.outline.strata is None or job.size <= cell_rows(job):
        return cluster_records(cluster, job, records)
    sizes = job.outline.strata.counts
    is_large = sizes > cell_rows(job)
    # Each stratum's first lot, and how many it is dealt into. The lots of small ones come first.
    firsts = np.zeros(len(sizes), np.int64)
    spans = np.where(is_large, -(-sizes // job.task_rows), 1)
    packs, firsts[~is_large] = np.unique(
        np.cumsum(sizes[~is_large]) // job.task_rows, return_inverse=True
    )
    firsts[is_large] = len(packs) + np.cumsum(spans[is_large]) - spans[is_large]
    senders = [task(_send, own, job=job, firsts=firsts, spans=spans) for own in records]
    [lots] = cluster.keep(_STEP, shuffle(senders, int((firsts + spans).max())))
    refused = cluster.fetch(_STEP, [task(_refused, lot, job=job) for lot in lots[: len(packs)]])
    check_strata(len(sizes), [own for found in refused for own in found], job.limit)

    limits = np.zeros(len(sizes), np.int64)
    if job.limit:
        limits = share_within(job.limit, sizes.astype(float), sizes // job.min_size)

    def part_job(strata: Ints) -> Job:
        most = job.limit and job.limit - len(sizes) + len(strata)
        limit = int(limits[strata].sum()) or None
        return replace(job, size=int(sizes[strata].sum()), limit=limit, optimum_limit=most)

    def solve_large(stratum: int) -> Drafted:
        own = lots[firsts[stratum] : firsts[stratum] + spans[stratum]]
        return cluster_records(cluster, part_job(np.array([stratum])), own)

    jobs = [part_job(np.flatnonzero(firsts == lot)) for lot in range(len(packs))]
    solved = [
        task(solve_cell, lots[at], None, job=own, number=at, limit=own.limit)
        for at, own in enumerate(jobs)
    ]
    with ThreadPoolExecutor(_JOBS_AT_ONCE) as beside:
        large = beside.map(solve_large, np.flatnonzero(is_large).tolist())
        drafts = [task(draft_of, lot, job=job) for lot in solved]
        drafts, courses = cluster.keep(_STEP, drafts, [task(course_of, lot) for lot in solved])
        parts = [
            (drafts, cluster.fetch(_STEP, courses)),
            *((own, [course]) for own, course in large),
        ]
    course = Course.of_parts([own for _, found in parts for own in found], is_loose=bool(job.limit))
    return [own for found, _ in parts for own in found], course


def _send(records: pa.Table, job: Job, firsts: Ints, spans: Ints) -> Addressed:
    features = job.unpack(records)
    return records, firsts[features.strata] + deal(features.rows, spans[features.strata])


def _refused(lot: pa.Table, job: Job) -> list[Refused]:
    return refused_strata(job.problem(lot))
