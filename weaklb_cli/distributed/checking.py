"""The rules of `weaklb verify` and the audit's counts, from the written parts and the input.

Each piece of the input is checked against its assignments. Its links then go to the part that
publishes their cluster; a heavy part is shared among several tasks, whose tallies are merged.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from dask.delayed import Delayed

from weaklb_cli.arrays import Ints
from weaklb_cli.audit.costs import Costs, Variation, published_values, recount_costs
from weaklb_cli.audit.links import Links
from weaklb_cli.audit.risk import ColumnTally, Exposure, column_risk, count_people, tally_column
from weaklb_cli.audit.rules import assignments, records, tables
from weaklb_cli.audit.rules.assignments import Headcount
from weaklb_cli.audit.verify import require_none
from weaklb_cli.distributed.job import Job, concatenated
from weaklb_cli.distributed.shuffle import Addressed, shuffle
from weaklb_cli.distributed.tasks import Cluster, fold, task
from weaklb_cli.distributed.writing import Written
from weaklb_cli.features.column import CATEGORY
from weaklb_cli.features.features import Features
from weaklb_cli.tables.pieces import Piece

_SAMPLE_ROWS = 100_000


class RecordTotals(NamedTuple):
    shared: int
    variation: Variation

    def merge(self, other: "RecordTotals") -> "RecordTotals":
        return RecordTotals(self.shared + other.shared, self.variation.merge(other.variation))


class ClusterTotals(NamedTuple):
    costs: Costs
    exposure: Exposure
    sample_links: pa.Table  # The links of a sample of the records, with the records' values,
    sample_representatives: pa.Table  # and the representatives that they name.

    def merge(self, other: "ClusterTotals") -> "ClusterTotals":
        return ClusterTotals(
            self.costs.merge(other.costs),
            self.exposure.merge(other.exposure),
            concatenated(self.sample_links, other.sample_links),
            concatenated(self.sample_representatives, other.sample_representatives),
        )


class _Tally(NamedTuple):
    """Of the clusters in one part, from some of their links."""

    counts: Headcount
    people: Ints
    columns: list[ColumnTally]
    costs: Costs
    sample_links: pa.Table

    def merge(self, other: "_Tally") -> "_Tally":
        return _Tally(
            self.counts.merge(other.counts),
            self.people + other.people,
            list(map(ColumnTally.merge, self.columns, other.columns)),
            self.costs.merge(other.costs),
            concatenated(self.sample_links, other.sample_links),
        )


def check_tables(
    cluster: Cluster, job: Job, pieces: list[Piece], written: Written
) -> tuple[RecordTotals, Delayed]:
    """Raises CheckError for a broken rule. The ClusterTotals stay with a worker."""
    known = {"job": job, "written": written}
    read = [task(_read_checked, piece=own, number=at, **known) for at, own in enumerate(pieces)]
    first_tasks = np.append(0, np.cumsum(-(-written.weights // job.task_rows)))
    senders = [task(_send_links, each, first_tasks=first_tasks, **known) for each in read]
    links, parts = shuffle(senders, int(first_tasks[-1])), []
    for number in range(len(written.weights)):
        own = links[first_tasks[number] : first_tasks[number + 1]]
        tally = fold([task(_tally, each, number=number, **known) for each in own], _Tally.merge)
        parts.append(task(_check_part, tally, number=number, **known))
    counted = [task(_count_records, each) for each in read]
    counted, parts = cluster.keep("Checking", counted, parts)
    totals = cluster.fetch_one("Checking", fold(counted, RecordTotals.merge))
    return totals, cluster.keep_one("Checking", fold(parts, ClusterTotals.merge))


def _read_checked(job: Job, piece: Piece, written: Written, number: int) -> tuple[Features, Links]:
    features, table = job.read(piece), written.read("assignments", number)
    features = replace(features, ids=job.read_ids(piece, features.rows))
    require_none(tables.assignment_form(table, job.options))
    require_none(assignments.link_form(table, job.description["rows"], written.clusters))
    require_none(records.row_rules(features, assignments.assigned_rows(table)))
    links = Links.of(table, written.clusters, features.rows)
    require_none(assignments.record_rules(links, features.rows, job.options))
    require_none(records.id_rules(features, links, table))
    return features, links


def audit_sample_size(job: Job) -> int:
    return min(_SAMPLE_ROWS, job.task_rows)


def _count_records(read: tuple[Features, Links]) -> RecordTotals:
    features, links = read
    return RecordTotals(links.shared_records, Variation.of(features))


def _send_links(
    read: tuple[Features, Links], job: Job, written: Written, first_tasks: Ints
) -> Addressed:
    features, links = read
    table, people = job.pack(features), pd.util.hash_array(features.rows)
    if (ids := features.ids) is not None:
        # All rows of one person meet in one task, so that the tasks' counts of people add up.
        named = pd.util.hash_array(ids.fill_null("").to_numpy(zero_copy_only=False))
        table, people = table.append_column("id", ids), np.where(ids.is_null(), people, named)
    table = table.append_column("is_own", [links.memberships == 1]).take(links.records)
    table = table.append_column("cluster_id", [links.clusters])
    table = table.append_column("amount", [links.amounts])
    parts = written.parts_of(links.clusters)
    choices = (people[links.records] >> 1).astype(np.int64) % np.diff(first_tasks)[parts]
    return table, first_tasks[parts] + choices


def _read_part(job: Job, written: Written, number: int) -> pa.Table:
    table = written.read("representatives", number)
    require_none(tables.representative_form(table, job.description["kinds"]))
    if len(table) != written.first_ids[number + 1] - written.first_ids[number]:
        require_none(["A part of the representatives is not whole."])
    return table


def _tally(table: pa.Table, job: Job, written: Written, number: int) -> _Tally:
    """`table` has a row for each link, so a shared record may stand in it twice."""
    features, representatives = job.unpack(table), _read_part(job, written, number)
    clusters = table["cluster_id"].to_numpy() - written.first_ids[number]
    links = Links(np.arange(len(table)), clusters, table["amount"].to_numpy(), len(representatives))
    published = published_values(features, representatives)
    return _Tally(
        Headcount.of(links, table["is_own"].to_numpy()),
        count_people(links, features.ids),
        [
            tally_column(features, column, job.moments[column.name], links, published)
            for column in job.encoding.columns
        ],
        recount_costs(features, links, published),
        table.filter(job.is_sampled(features.rows, audit_sample_size(job))),
    )


def _check_part(tally: _Tally, job: Job, written: Written, number: int) -> ClusterTotals:
    table, first_id = _read_part(job, written, number), int(written.first_ids[number])
    # With the row before it, so that the order and difference of all rows are checked.
    before = _read_part(job, written, number - 1)[-1:] if number else table[:0]
    stretch, kinds = concatenated(before, table), job.description["kinds"]
    require_none(tables.representative_rules(stretch, kinds, job.options, first_id - len(before)))
    require_none(assignments.cluster_rules(tally.counts, table, job.options))
    columns = job.encoding.columns
    exposure = Exposure.of(
        table["cluster_weight"].to_numpy().astype(float),
        tally.people,
        np.minimum(tally.counts.whole + tally.counts.partial, job.min_size),
        dict(zip(job.encoding.names, map(column_risk, tally.columns), strict=True)),
        {own.name: own.from_arrow(table[own.name]) for own in columns if own.kind != CATEGORY},
    )
    sampled = np.unique(tally.sample_links["cluster_id"].to_numpy()) - first_id
    return ClusterTotals(tally.costs, exposure, tally.sample_links, table.take(sampled))
