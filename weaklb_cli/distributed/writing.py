"""From the drafts of many parts to the two tables of one release, written as folders of parts.

Representatives are sent to parts by their values, where they are sorted, merged if equal, and
numbered. The numbers go back to the drafts, whose links then go to the piece that holds their row.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from dask.delayed import Delayed

from weaklb_cli.arrays import Ints
from weaklb_cli.audit.contents import Contents
from weaklb_cli.distributed.job import Job, concatenated
from weaklb_cli.distributed.shuffle import Addressed, shuffle
from weaklb_cli.distributed.tasks import Cluster, fold, task
from weaklb_cli.layout import part_file
from weaklb_cli.release.staging import placed_whole
from weaklb_cli.release.tables import number_rows, representatives_table
from weaklb_cli.tables.pieces import Piece
from weaklb_cli.tables.write import read_written, write_table

_STEP = "Writing"
_MARKS_PER_PART = 32
_DRAFT_BITS = 32  # A cluster's origin is its draft's number, above its id in that draft.


@dataclass(frozen=True)
class Written:
    """The tables in a folder. The assignments have a part for each piece of the input."""

    folder: Path
    first_ids: Ints  # Of each part of the representatives, and then their count.
    weights: Ints  # Of each part in all, rounded up.

    @property
    def clusters(self) -> int:
        return int(self.first_ids[-1])

    def parts_of(self, cluster_ids: Ints) -> Ints:
        return np.searchsorted(self.first_ids, cluster_ids, side="right") - 1

    def read(self, table: str, part: int) -> pa.Table:
        return read_written(self.folder / part_file(table, part))


class _Numbered(NamedTuple):
    values: pa.Table
    weights: np.ndarray
    origins: Ints
    ranks: Ints  # For each origin, its row in `values`.


def write_tables(
    cluster: Cluster, job: Job, pieces: list[Piece], drafts: list[Delayed], folder: Path
) -> Written:
    parts = _sort_representatives(cluster, job, drafts)
    counts, weights = np.array(cluster.fetch(_STEP, [task(_totals, part) for part in parts])).T
    first_ids = np.append(0, np.cumsum(counts))
    replies = [
        task(_write_representatives, part, folder=folder, number=number, first_id=first_ids[number])
        for number, part in enumerate(parts)
    ]
    first_rows = np.array([piece.first_row for piece in pieces])
    links = [
        task(_send_links, draft, ids, first_rows=first_rows)
        for draft, ids in zip(drafts, shuffle(replies, len(drafts)), strict=True)
    ]
    writes = [
        task(_write_assignments, own, job=job, piece=pieces[number], folder=folder, number=number)
        for number, own in enumerate(shuffle(links, len(pieces)))
    ]
    cluster.fetch(_STEP, writes)
    return Written(folder, first_ids, weights)


def _sort_representatives(cluster: Cluster, job: Job, drafts: list[Delayed]) -> list[Delayed]:
    stride = max(1, job.task_rows // (4 * _MARKS_PER_PART))
    marks = [task(_marks, own, start=at % stride, stride=stride) for at, own in enumerate(drafts)]
    starts = cluster.keep_one(_STEP, task(_part_starts, fold(marks, concatenated)))
    senders = [task(_send_representatives, own, starts, number=at) for at, own in enumerate(drafts)]
    count = cluster.fetch_one(_STEP, task(len, starts)) + 1
    return cluster.keep(_STEP, [task(_number, part) for part in shuffle(senders, count)])[0]


def _values(representatives: pa.Table) -> pa.Table:
    return representatives.drop_columns(["cluster_id", "cluster_weight"])


def _marks(draft: Contents, start: int, stride: int) -> pa.Table:
    return _values(draft.representatives).take(np.arange(start, len(draft.representatives), stride))


def _part_starts(marks: pa.Table) -> pa.Table:
    """The first values of each part but the first. No part is empty, as each holds a mark."""
    ranks, firsts = number_rows(marks)
    chosen = np.unique(np.sort(ranks)[::_MARKS_PER_PART])
    return marks.take(firsts[chosen[1:]])


def _send_representatives(draft: Contents, starts: pa.Table, number: int) -> Addressed:
    table = draft.representatives
    ranks, _ = number_rows(concatenated(starts, _values(table)))
    origins = (number << _DRAFT_BITS) + np.arange(len(table))
    parts = np.searchsorted(ranks[: len(starts)], ranks[len(starts) :], side="right")
    return table.set_column(0, "cluster_id", [origins]), parts


def _number(table: pa.Table) -> _Numbered:
    """Drafts have no record in common, so the weights of equal representatives add up."""
    ranks, firsts = number_rows(_values(table))
    own = table["cluster_weight"].to_numpy()
    weights = np.bincount(ranks, own).astype(own.dtype)
    return _Numbered(_values(table).take(firsts), weights, table["cluster_id"].to_numpy(), ranks)


def _totals(part: _Numbered) -> tuple[int, int]:
    return len(part.values), int(np.ceil(part.weights.sum()))


def _write_representatives(part: _Numbered, folder: Path, number: int, first_id: int) -> Addressed:
    with placed_whole(folder, part_file("representatives", number)) as path:
        write_table(representatives_table(part.weights, part.values, first_id), path)
    ids = pa.table({"origin": part.origins, "cluster_id": first_id + part.ranks})
    return ids, part.origins >> _DRAFT_BITS


def _send_links(draft: Contents, ids: pa.Table, first_rows: Ints) -> Addressed:
    links = draft.assignments
    clusters = ids.sort_by("origin")["cluster_id"].take(links["cluster_id"])
    pieces = np.searchsorted(first_rows, links["row"].to_numpy(), side="right") - 1
    return links.set_column(1, "cluster_id", clusters), pieces


def _write_assignments(links: pa.Table, job: Job, piece: Piece, folder: Path, number: int) -> None:
    links = links.sort_by([("row", "ascending"), ("cluster_id", "ascending")])
    if (ids := job.read_ids(piece, links["row"].to_numpy())) is not None:
        links = links.add_column(1, "id", ids)
    with placed_whole(folder, part_file("assignments", number)) as path:
        write_table(links, path)
