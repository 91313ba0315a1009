"""The row-per-record table: the representatives repeated, with each member's kept values."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Ints
from weaklb_cli.audit.links import Links
from weaklb_cli.audit.rules.records import differs
from weaklb_cli.audit.rules.wording import broken
from weaklb_cli.tables.plain import as_text


def microdata_rules(microdata: pa.Table, representatives: pa.Table, links: Links) -> Iterator[str]:
    if len(microdata) != len(links.records):
        yield f"The microdata has {len(microdata):,} rows for {len(links.records):,} records."
        return
    clusters = np.repeat(np.arange(links.cluster_count), links.sizes)
    wrong = np.zeros(len(microdata), bool)
    for name in representatives.column_names[2:]:
        wrong |= differs(microdata[name], representatives[name].take(clusters))
    rule = "The microdata does not repeat each representative by its weight, in their order"
    yield from broken(rule, wrong, "microdata row")


def kept_rules(microdata: pa.Table, kept: pa.Table, links: Links) -> Iterator[str]:
    if len(microdata) != len(links.records):
        return
    found, due = microdata.select(kept.column_names), kept.take(links.records)
    if _same(found, _sorted(due, links.clusters)):
        return
    if _same(_sorted(_texts(found), np.sort(links.clusters)), _sorted(_texts(due), links.clusters)):
        yield "A cluster's microdata rows are not sorted, which may reveal the input's order."
    else:
        yield "The kept columns are not the unchanged values of each cluster's members."


def _same(left: pa.Table, right: pa.Table) -> bool:
    return not any(wrong.any() for wrong in map(differs, left.columns, right.columns))


def _texts(table: pa.Table) -> pa.Table:
    return pa.table(list(map(as_text, table.columns)), names=table.column_names)


def _sorted(table: pa.Table, clusters: Ints) -> pa.Table:
    """By cluster, then by value. Floats go by their bits, so that 0.0 and -0.0 do not tie."""
    keys = [pa.array(clusters)]
    for column in table.columns:
        is_float = pa.types.is_floating(column.type)
        bits = pa.type_for_alias(f"int{column.type.bit_width}") if is_float else None
        keys.append(column.combine_chunks().view(bits) if is_float else column)
    names = list(map(str, range(len(keys))))
    order = pc.sort_indices(pa.table(keys, names=names), [(name, "ascending") for name in names])
    return table.take(order)
