"""The columns of the tables, and the order and form of what is published."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Flags
from weaklb_cli.audit.contents import Contents
from weaklb_cli.audit.rules.report import Report
from weaklb_cli.audit.rules.wording import broken
from weaklb_cli.features.column import CATEGORY, DATE, NUMBER, round_decimals
from weaklb_cli.features.encoding import CENTER_ROW
from weaklb_cli.options import Options
from weaklb_cli.tables.plain import matches

_MOMENT = r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d+Z?$"
_WHOLE = "whole number"
_HEADING = {"cluster_id": _WHOLE, "cluster_weight": NUMBER}
_LINKING = {"row": _WHOLE, "cluster_id": _WHOLE, "amount": NUMBER}


def published_kinds(described: Report, options: Options) -> dict[str, str]:
    """The kind of each published column, from the report's `input`. Strata count as categories."""
    kinds = dict.fromkeys(described["strata"], CATEGORY)
    if options.metric == "precomputed":
        return kinds | {CENTER_ROW: _WHOLE}
    return kinds | {name: described["kinds"].get(name, NUMBER) for name in described["columns"]}


def table_form(contents: Contents, report: Report, options: Options) -> Iterator[str]:
    """The other rules may take tables that pass this as they are."""
    kinds = published_kinds(report["input"], options)
    yield from representative_form(contents.representatives, kinds)
    yield from assignment_form(contents.assignments, options)
    if options.microdata != (contents.microdata is not None):
        yield "Microdata must be there exactly when the parameters ask for it."
    elif contents.microdata is not None:
        yield from _columns("microdata", contents.microdata, [*kinds, *report["input"]["kept"]])


def representative_form(table: pa.Table, kinds: dict[str, str]) -> Iterator[str]:
    faults = list(_columns("representatives", table, [*_HEADING, *kinds]))
    yield from faults or _types("representatives", table, _HEADING | kinds)


def assignment_form(table: pa.Table, options: Options) -> Iterator[str]:
    names = ["row", *(["id"] if options.id_column else []), "cluster_id", "amount"]
    yield from list(_columns("assignments", table, names)) or _types("assignments", table, _LINKING)


def _columns(name: str, table: pa.Table, expected: list[str]) -> Iterator[str]:
    # The names found are not quoted: in a file that lost its header, they are a record's values.
    if table.column_names != expected:
        yield f"The {name} table must have exactly the columns {', '.join(expected)}."
    elif not table.num_rows:
        yield f"The {name} table has no rows."


def _types(name: str, table: pa.Table, kinds: dict[str, str]) -> Iterator[str]:
    for column, kind in kinds.items():
        if not _holds_only(table[column], kind):
            yield f"Column {column!r} of the {name} table holds something that is no {kind}."


def _holds_only(column: pa.ChunkedArray, kind: str) -> bool:
    if kind == CATEGORY:
        return not pa.types.is_nested(column.type)
    if column.null_count:
        return False
    if kind == DATE and column.type == pa.string():
        # From CSV, Arrow infers fractions of a second only for the years 1678 to 2261.
        return bool(pc.all(matches(column, _MOMENT)).as_py())
    if kind == DATE:
        return pa.types.is_date(column.type) or pa.types.is_timestamp(column.type)
    if kind == NUMBER and pa.types.is_floating(column.type):
        return bool(np.isfinite(column.to_numpy()).all())
    return bool(pa.types.is_signed_integer(column.type))


def representative_rules(
    table: pa.Table, kinds: dict[str, str], options: Options, first_id: int = 0
) -> Iterator[str]:
    """`table` may be a stretch of the whole that starts at `first_id`."""
    ids = first_id + np.arange(len(table))
    if not np.array_equal(table["cluster_id"].to_numpy(), ids):
        yield "The cluster ids do not count from 0 in steps of 1."
    if options.max_clusters and ids[-1] >= options.max_clusters:
        yield f"There are {ids[-1] + 1:,} clusters, but -k allows {options.max_clusters:,}."
    descends, repeats = _compare_with_previous(table.select(list(kinds)))
    rule = "Representatives are not in the order of their values, which may reveal the input's"
    yield from broken(rule, descends, "cluster", ids)
    yield from broken("Two representatives are equal", repeats, "cluster", ids)
    for name, kind in kinds.items():
        if kind == NUMBER and options.decimals is not None:
            values = table[name].to_numpy().astype(float)
            longer = ~np.isclose(round_decimals(values, options.decimals), values, 1e-15, 0)
            rule = f"Column {name!r} has more than {options.decimals} decimals"
            yield from broken(rule, longer, "cluster", ids)


def _compare_with_previous(table: pa.Table) -> tuple[Flags, Flags]:
    """For each row: whether it sorts before the previous one, and whether it equals it."""
    tied, descends = np.ones(len(table) - 1, bool), np.zeros(len(table) - 1, bool)
    for column in table.columns:
        if not tied.any():
            break
        descends |= min((tied & _descends(reading) for reading in _readings(column)), key=np.sum)
        both_blank = pc.and_(column[:-1].is_null(), column[1:].is_null())
        tied &= pc.coalesce(pc.equal(column[:-1], column[1:]), both_blank).to_numpy()
    return np.append(False, descends), np.append(False, tied)


def _readings(column: pa.ChunkedArray) -> Iterator[pa.ChunkedArray]:
    """CSV has no types, so codes that were sorted as numbers come back as text."""
    yield column
    if column.type == pa.string():
        try:
            yield column.cast(pa.float64())
        except pa.ArrowInvalid:
            return


def _descends(column: pa.ChunkedArray) -> Flags:
    """Blanks come last."""
    previous, current = column[:-1], column[1:]
    after_blank = pc.and_(previous.is_null(), current.is_valid())
    return pc.coalesce(pc.less(current, previous), after_blank).to_numpy()
