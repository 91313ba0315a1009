"""The audit of a written release. Risk is counted over all records; utility is from a sample."""

import math
import operator
from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from dask.delayed import Delayed

from weaklb_cli.arrays import Floats, Ints, as_floats
from weaklb_cli.audit import linkage
from weaklb_cli.audit.contents import Contents
from weaklb_cli.audit.costs import Costs, published_values
from weaklb_cli.audit.equal_records import row_hashes
from weaklb_cli.audit.links import Links
from weaklb_cli.audit.measure import Audit
from weaklb_cli.audit.risk import Exposure, describe_risk, frequencies
from weaklb_cli.audit.rules.records import NO_RECORD
from weaklb_cli.audit.utility import measure_utility
from weaklb_cli.audit.verify import require_none
from weaklb_cli.distributed.checking import ClusterTotals, audit_sample_size, check_tables
from weaklb_cli.distributed.job import Job, concatenated
from weaklb_cli.distributed.shuffle import Addressed, shuffle
from weaklb_cli.distributed.tasks import Cluster, fold, task
from weaklb_cli.distributed.writing import Written
from weaklb_cli.features.features import Features
from weaklb_cli.release.html import render_html
from weaklb_cli.tables.pieces import Piece
from weaklb_cli.workers import Workers

_STEP = "Auditing"


def check_and_audit(
    cluster: Cluster, job: Job, pieces: list[Piece], written: Written
) -> tuple[Audit, Delayed]:
    """The audit, and what `render_page` needs. Raises CheckError for a broken rule."""
    (shared, variation), totals = check_tables(cluster, job, pieces, written)
    copies = _count_copies(cluster, job, pieces, written, None)
    if job.options.centers == "records":
        decimals = job.options.decimals
        rounded = (
            copies if decimals is None else _count_copies(cluster, job, pieces, written, decimals)
        )
        require_none([f"{NO_RECORD}."] if rounded[0] else [])
    costs, exposure, utility = cluster.fetch_one(_STEP, task(_summarize, totals, job=job))
    risk = describe_risk(exposure, copies, shared, job.min_size)
    risk["linkage"] = _measure_linkage(cluster, job, pieces, written)
    loss = costs.information_loss(variation)
    return Audit.of(costs.cost, loss, written.clusters, risk, utility, job.options), totals


def render_page(totals: ClusterTotals, job: Job, report: dict[str, Any]) -> str:
    return render_html(report, *_sample_release(totals, job), totals.exposure.weights)


def _summarize(totals: ClusterTotals, job: Job) -> tuple[Costs, Exposure, dict[str, Any]]:
    features, contents = _sample_release(totals, job)
    links, table = Links.read(contents, features.rows), contents.representatives
    published, weights = published_values(features, table), table["cluster_weight"].to_numpy()
    total = math.fsum(weight * count for weight, count in totals.exposure.weights.items())
    utility = measure_utility(features, links, published, weights) | {
        "total_weight": total,
        "added_weight": total - job.size,
        "sampled_records": len(features.rows) if audit_sample_size(job) < job.size else None,
    }
    return totals.costs, totals.exposure, utility


def _sample_release(totals: ClusterTotals, job: Job) -> tuple[Features, Contents]:
    """The sample's records, and their clusters with the weight that those records give them."""
    links = totals.sample_links.sort_by("row")
    firsts = np.unique(links["row"].to_numpy(), return_index=True)[1]
    clusters = np.unique(links["cluster_id"].to_numpy(), return_inverse=True)[1]
    weights = np.bincount(clusters, links["amount"].to_numpy())
    representatives = totals.sample_representatives.set_column(1, "cluster_weight", [weights])
    assignments = links.select(["row", "amount"]).append_column("cluster_id", [clusters])
    return job.unpack(links.take(firsts)), Contents(representatives, assignments)


def _count_copies(
    cluster: Cluster, job: Job, pieces: list[Piece], written: Written, decimals: int | None
) -> Counter[float]:
    """The representatives, by how many records equal them. Equal rows meet by their hash."""
    known = {"job": job, "count": job.task_count}
    senders = [task(_hash_records, piece=piece, decimals=decimals, **known) for piece in pieces]
    parts = range(len(written.weights))
    senders += [task(_hash_representatives, written=written, number=at, **known) for at in parts]
    counts = [task(_match_hashes, bucket) for bucket in shuffle(senders, job.task_count)]
    return cluster.fetch_one(_STEP, fold(counts, operator.add))


def _hash_records(piece: Piece, job: Job, decimals: int | None, count: int) -> Addressed:
    hashes = row_hashes(job.encoding, job.read(piece).values, decimals=decimals)
    return _by_hash(*np.unique(hashes, return_counts=True), count)


def _hash_representatives(written: Written, number: int, job: Job, count: int) -> Addressed:
    table = written.read("representatives", number)
    values = {column.name: column.from_arrow(table[column.name]) for column in job.encoding.columns}
    return _by_hash(row_hashes(job.encoding, values), np.zeros(len(table), np.int64), count)


def _by_hash(hashes: np.ndarray, records: Ints, count: int) -> Addressed:
    return pa.table({"hash": hashes, "records": records}), (hashes % count).astype(np.int64)


def _match_hashes(bucket: pa.Table) -> Counter[float]:
    hashes, records = bucket["hash"], bucket["records"].to_numpy()
    published = hashes.filter(records == 0)
    found = pc.index_in(hashes, published).fill_null(len(published)).to_numpy()
    return frequencies(np.bincount(found, records, len(published) + 1)[:-1])


def _measure_linkage(
    cluster: Cluster, job: Job, pieces: list[Piece], written: Written
) -> dict[str, Any]:
    cells = job.size * job.encoding.width
    tested = linkage.choose_tested(written.clusters, cells, job.options.seed)
    parts = np.unique(written.parts_of(tested)).tolist()
    rows = [task(_tested_rows, written=written, number=at, tested=tested) for at in parts]
    published = cluster.keep_one(_STEP, fold(rows, concatenated))
    places = [
        {"job": job, "piece": piece, "written": written, "number": number}
        for number, piece in enumerate(pieces)
    ]
    radii = cluster.keep_one(
        _STEP, fold([task(_radii, published, **at) for at in places], np.minimum)
    )
    guesses = fold([task(_guesses, published, radii, **at) for at in places], np.add)
    return linkage.describe_linkage(cluster.fetch_one(_STEP, guesses), written.clusters, job.size)


def _tested_rows(written: Written, number: int, tested: Ints) -> pa.Table:
    table = written.read("representatives", number)
    return table.filter(pc.is_in(table["cluster_id"], pa.array(tested)))


def _read_tested(
    published: pa.Table, job: Job, piece: Piece, written: Written, number: int
) -> tuple[Features, Links, Floats]:
    features = job.read(piece)
    links = Links.of(written.read("assignments", number), written.clusters, features.rows)
    links = linkage.links_of_tested(links, published["cluster_id"].to_numpy())
    return features, links, as_floats(job.encoding.encode(published))


def _radii(published: pa.Table, **place: Any) -> Floats:
    features, links, centers = _read_tested(published, **place)
    return linkage.member_radii(features.space, links, centers)


def _guesses(published: pa.Table, radii: Floats, **place: Any) -> Ints:
    return linkage.count_guesses(*_read_tested(published, **place), radii, Workers())
