"""From the drafts of many parts to the tables of one release, written as folders of parts.

Representatives are sent to parts by their values, where they are sorted, merged if equal, and
numbered. The numbers go back to the drafts, whose links then go to the piece that holds their row.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from dask.delayed import Delayed

from weaklb_cli.arrays import Ints
from weaklb_cli.audit.case import heading
from weaklb_cli.audit.contents import Contents
from weaklb_cli.distributed.job import Job
from weaklb_cli.distributed.shuffle import shuffle
from weaklb_cli.distributed.tasks import Cluster, fold, task
from weaklb_cli.features.build import Piece, open_piece, read_ids
from weaklb_cli.layout import part_file
from weaklb_cli.release.draft import Draft, representatives_table, with_mean_weights
from weaklb_cli.release.fills import invents_values
from weaklb_cli.release.staging import placed_whole
from weaklb_cli.runner import Addressed, merged
from weaklb_cli.tables.ordering import number_rows, sorted_order, without_ties
from weaklb_cli.tables.write import write_table

_STEP = "Writing"
_MARKS_PER_PART = 32
_DRAFT_BITS = 32  # A row's origin is its draft's number, above its place in that draft.


class _Keyed(NamedTuple):
    table: pa.Table
    keys: pa.Table  # What its rows are sorted by.


class _Numbered(NamedTuple):
    values: pa.Table
    sums: dict[str, np.ndarray]
    origins: Ints
    ranks: Ints  # For each origin, its row in `values`.


def write_tables(
    cluster: Cluster, job: Job, pieces: Sequence[Piece], drafts: list[Delayed], folder: Path
) -> None:
    if invents_values(job.outline, job.options):
        fills = fold([task(Draft.tally_fills, draft) for draft in drafts], merged)
        drafts = [task(Draft.with_fills, draft, fills, options=job.options) for draft in drafts]
    [drafts] = cluster.keep(
        _STEP, [task(Draft.contents, own, options=job.options) for own in drafts]
    )
    keyed = [task(_keyed_representatives, own, job=job, number=at) for at, own in enumerate(drafts)]
    [parts] = cluster.keep(
        _STEP, [task(_number, part, job=job) for part in _ranges(cluster, job, keyed)]
    )
    first_ids = np.cumsum([0, *cluster.fetch(_STEP, [task(_count, part) for part in parts])])
    replies = [
        task(_write_representatives, part, folder=folder, number=number, first_id=first_ids[number])
        for number, part in enumerate(parts)
    ]
    first_rows = np.array([piece.first_row for piece in pieces])
    numbered = list(zip(drafts, cluster.keep(_STEP, shuffle(replies, len(drafts)))[0], strict=True))
    links = [task(_send_links, *pair, first_rows=first_rows) for pair in numbered]
    writes = [
        task(_write_assignments, own, job=job, piece=pieces[number], folder=folder, number=number)
        for number, own in enumerate(shuffle(links, len(pieces)))
    ]
    cluster.fetch(_STEP, writes)
    if job.options.microdata:
        keyed = [
            task(_keyed_microdata, *own, job=job, number=at) for at, own in enumerate(numbered)
        ]
        parts = _ranges(cluster, job, keyed)
        cluster.fetch(
            _STEP,
            [
                task(_write_microdata, own, job=job, folder=folder, number=at)
                for at, own in enumerate(parts)
            ],
        )


def _ranges(cluster: Cluster, job: Job, keyed: list[Delayed]) -> list[Delayed]:
    """Parts of about equal size, each with a range of the keys. Each table comes sorted."""
    stride = max(1, job.task_rows // (4 * _MARKS_PER_PART))
    marks = [task(_marks, own, start=at % stride, stride=stride) for at, own in enumerate(keyed)]
    starts = cluster.keep_one(_STEP, task(_part_starts, fold(marks, merged)))
    count = cluster.fetch_one(_STEP, task(len, starts)) + 1
    return shuffle([task(_send_to_range, own, starts) for own in keyed], count)


def _values(representatives: pa.Table, job: Job) -> pa.Table:
    return representatives.drop_columns(heading(job.options))


def _origins(table: pa.Table, number: int) -> Ints:
    return (number << _DRAFT_BITS) + np.arange(len(table))


def _keyed_representatives(draft: Contents, job: Job, number: int) -> _Keyed:
    table = draft.representatives
    return _Keyed(table.set_column(0, "cluster_id", [_origins(table, number)]), _values(table, job))


def _keyed_microdata(draft: Contents, ids: pa.Table, job: Job, number: int) -> _Keyed:
    """The origin only lets equal rows be shared among several parts."""
    draft = with_mean_weights(draft, ids.sort_by("origin"), job.outline)  # Clusters have merged.
    keys = [*_microdata_keys(draft.microdata, job), _origins(draft.microdata, number)]
    return _Keyed(draft.microdata, pa.table({str(at): own for at, own in enumerate(keys)}))


def _microdata_keys(table: pa.Table, job: Job) -> list[pa.ChunkedArray]:
    kept = job.outline.roles.keep
    return [
        without_ties(table[name]) if name in kept else table[name] for name in table.column_names
    ]


def _marks(keyed: _Keyed, start: int, stride: int) -> pa.Table:
    return keyed.keys.take(np.arange(start, len(keyed.keys), stride))


def _part_starts(marks: pa.Table) -> pa.Table:
    """The first values of each part but the first. No part is empty, as each holds a mark."""
    ranks, firsts = number_rows(marks)
    chosen = np.unique(np.sort(ranks)[::_MARKS_PER_PART])
    return marks.take(firsts[chosen[1:]])


def _send_to_range(keyed: _Keyed, starts: pa.Table) -> Addressed:
    ranks, _ = number_rows(merged(starts, keyed.keys))
    return keyed.table, np.searchsorted(ranks[: len(starts)], ranks[len(starts) :], side="right")


def _number(table: pa.Table, job: Job) -> _Numbered:
    """Drafts have no record in common, so the weights of equal representatives add up."""
    ranks, firsts = number_rows(_values(table, job))
    parts = {name: table[name].to_numpy() for name in heading(job.options)[1:]}
    sums = {name: np.bincount(ranks, own).astype(own.dtype) for name, own in parts.items()}
    return _Numbered(_values(table, job).take(firsts), sums, table["cluster_id"].to_numpy(), ranks)


def _count(part: _Numbered) -> int:
    return len(part.values)


def _write(table: pa.Table, folder: Path, name: str, number: int) -> None:
    with placed_whole(folder, part_file(name, number)) as path:
        write_table(table, path)


def _write_representatives(part: _Numbered, folder: Path, number: int, first_id: int) -> Addressed:
    _write(
        representatives_table(part.sums, part.values, first_id),
        folder,
        "representatives",
        number,
    )
    sums = {name: own[part.ranks] for name, own in part.sums.items()}
    ids = pa.table({"origin": part.origins, "cluster_id": first_id + part.ranks, **sums})
    return ids, part.origins >> _DRAFT_BITS


def _send_links(draft: Contents, ids: pa.Table, first_rows: Ints) -> Addressed:
    links = draft.assignments
    clusters = ids.sort_by("origin")["cluster_id"].take(links["cluster_id"])
    pieces = np.searchsorted(first_rows, links["row"].to_numpy(), side="right") - 1
    return links.set_column(1, "cluster_id", clusters), pieces


def _write_assignments(links: pa.Table, job: Job, piece: Piece, folder: Path, number: int) -> None:
    links = links.sort_by([("row", "ascending"), ("cluster_id", "ascending")])
    if name := job.outline.roles.id_column:
        rows = links["row"].to_numpy() - piece.first_row
        links = links.add_column(
            1, "id", read_ids(open_piece(piece, [name], job.options), name, rows)
        )
    _write(links, folder, "assignments", number)


def _write_microdata(table: pa.Table, job: Job, folder: Path, number: int) -> None:
    _write(table.take(sorted_order(_microdata_keys(table, job))), folder, "microdata", number)
