"""The first look at the tables: columns, types and ranges, which all other checks rely on."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.audit.case import WHOLE_NUMBER, Case, heading, published_kinds
from weaklb_cli.audit.check import Fault, Tally, broken_if, faults_in
from weaklb_cli.errors import DataError
from weaklb_cli.features.encoding import CENTER_ROW
from weaklb_cli.features.summaries import CATEGORY, DATE, NUMBER
from weaklb_cli.runner import Runner, spans
from weaklb_cli.tables.plain import matches

NO_RECORD = "A representative is no record of the input"
_MOMENT = r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d+Z?$"
_LINKING = {"row": WHOLE_NUMBER, "cluster_id": WHOLE_NUMBER, "amount": NUMBER}


def check_forms(case: Case, runner: Runner) -> tuple[list[str], Case]:
    """The faults. If there are none, the case now knows where its links are."""
    if faults := list(_column_faults(case)):
        return faults, case
    stretches = [
        (name, *span)
        for name in ("representatives", "assignments")
        for span in spans(len(getattr(case.contents, name)), case.task_rows)
    ]
    tally = runner.reduce("Checking", partial(_tally, case), stretches)
    if faults := list(faults_in(tally)):
        return faults, case
    stretch_links, part_links = (np.append(0, np.cumsum(tally[key])) for key in ("rows", "parts"))
    return [], replace(case, stretch_links=stretch_links, part_links=part_links)


def _column_faults(case: Case) -> Iterator[str]:
    kinds = published_kinds(case.described, case.options)
    contents = case.contents
    options = case.options
    expected = {
        "representatives": [*heading(options), *kinds],
        "assignments": ["row", *(["id"] if options.id_column else []), "cluster_id", "amount"],
        "microdata": [*kinds, *case.mean_weight_column, *case.described["kept"]],
    }
    if options.microdata != (contents.microdata is not None):
        yield "Microdata must be there exactly when the parameters ask for it."
    elif contents.microdata is not None and len(contents.microdata) != len(contents.assignments):
        rows, records = len(contents.microdata), len(contents.assignments)
        yield f"The microdata has {rows:,} rows for {records:,} records."
    for name, columns in expected.items():
        if (table := getattr(contents, name)) is None:
            continue
        # The names found are not quoted: if the header is lost, they are a record's values.
        if table.column_names != columns:
            yield f"The {name} table must have exactly the columns {', '.join(columns)}."
        elif not len(table):
            yield f"The {name} table has no rows."


def _tally(case: Case, stretch: tuple[str, int, int]) -> Tally:
    name, start, stop = stretch
    table = getattr(case.contents, name)[max(0, start - 1) : stop]  # With the row before it.
    published = published_kinds(case.described, case.options) if name != "assignments" else {}
    first = dict.fromkeys(heading(case.options), NUMBER) | {"cluster_id": WHOLE_NUMBER}
    faults = {
        f"Column {column!r} of the {name} table holds something that is no {kind}": Fault()
        for column, kind in (first | published if published else _LINKING).items()
        if not _holds_only(
            table[column], kind, column in published and case.options.missing == "keep"
        )
    }
    return faults or (_published_faults(case, table) if published else _count(case, table, start))


def _holds_only(column: pa.ChunkedArray, kind: str, may_be_blank: bool) -> bool:
    if kind == CATEGORY:
        return not pa.types.is_nested(column.type)
    if column.null_count and not may_be_blank:
        return False
    if not len(column := column.drop_null()):
        return True
    if kind == DATE and column.type == pa.string():
        # From CSV, Arrow infers fractions of a second only for the years 1678 to 2261.
        return bool(pc.all(matches(column, _MOMENT)).as_py())
    if kind == DATE:
        return pa.types.is_date(column.type) or pa.types.is_timestamp(column.type)
    if kind == NUMBER and pa.types.is_floating(column.type):
        return bool(np.isfinite(column.to_numpy()).all())
    return bool(pa.types.is_signed_integer(column.type))


def _published_faults(case: Case, table: pa.Table) -> Tally:
    if case.input is None:
        return {}
    try:
        values = case.outline.encoding.read(table)
    except DataError as error:
        return {str(error): Fault()}
    rows = values[CENTER_ROW] if case.options.metric == "precomputed" else np.zeros(1)
    return broken_if(rows.min() < 0 or rows.max() >= case.outline.size, NO_RECORD)


def _count(case: Case, assignments: pa.Table, start: int) -> Tally:
    rows, clusters = (assignments[name].to_numpy() for name in ("row", "cluster_id"))
    faults = (
        broken_if(
            rows.min() < 0 or rows.max() >= case.described["rows"],
            "The assignments name a row that the input does not have",
        )
        | broken_if(
            clusters.min() < 0 or clusters.max() >= case.clusters,
            "The assignments name a cluster that is not published",
        )
        | broken_if((rows[1:] < rows[:-1]).any(), "The assignments are not sorted by row")
    )
    if faults:
        return faults
    own, first_ids = slice(start > 0, None), case.first_ids[:-1]
    parts = np.searchsorted(first_ids, clusters[own], side="right") - 1
    return {
        "rows": np.diff(np.searchsorted(rows[own], case.first_rows), append=len(parts)),
        "parts": np.bincount(parts, minlength=len(first_ids)),
    }
