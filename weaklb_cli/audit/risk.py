"""What a release still gives away. Counts are of clusters unless their name says otherwise."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.audit.equal_records import equal_records
from weaklb_cli.audit.links import Links
from weaklb_cli.audit.sensitive import measure_sensitive
from weaklb_cli.features.column import CATEGORY, NUMBER, Column
from weaklb_cli.features.encoding import Values
from weaklb_cli.features.features import Features

DOMINANT_SHARE = 0.8
_MOST_COARSE_VALUES = 20


def measure_risk(
    features: Features, links: Links, published: Values, weights: Floats
) -> dict[str, Any]:
    min_size = int(features.min_sizes.min())
    people = _people(links, features.ids)
    _, matched = equal_records(features, links, published)
    copies = np.bincount(matched, minlength=links.cluster_count)
    codes, is_ordered = features.sensitive, features.sensitive_is_ordered
    columns = () if features.encoding.metric == "precomputed" else features.encoding.columns
    by_column = {
        column.name: _column_risk(features, column, links, published) for column in columns
    }
    return {
        "min_size": min_size,
        "cluster_weights": _spread(weights),
        "people_per_cluster": _spread(people),
        "short_of_people": int((people < np.minimum(links.sizes, min_size)).sum()),
        "shared_records": links.shared_records,
        "open_to_differencing": 0 < links.shared_records < min_size,
        "equal_to_record": int((copies > 0).sum()),
        "equal_to_rare_record": int(((copies > 0) & (copies < min_size)).sum()),
        "columns": by_column,
        "mostly_exact_columns": [
            column.name
            for column in columns
            if 2 * by_column[column.name]["no_spread"] > links.cluster_count
            and _is_fine_grained(column, published[column.name])
        ],
        "sensitive": None if codes is None else measure_sensitive(links, codes, is_ordered),
    }


def _spread(values: Floats | Ints) -> dict[str, float]:
    middle = float(np.median(values))
    return {"min": values.min().item(), "median": middle, "max": values.max().item()}


def _people(links: Links, ids: pa.Array | None) -> Ints:
    """Records with one identifier are one person; a record without any is a person of its own."""
    if ids is None:
        return links.sizes
    named = pc.index_in(ids, pc.unique(ids).drop_null()).fill_null(-1).to_numpy()
    if named.max() == len(ids) - 1:
        return links.sizes
    return links.distinct(np.where(named < 0, len(ids) + np.arange(len(ids)), named))


def _column_risk(
    features: Features, column: Column, links: Links, published: Values
) -> dict[str, int]:
    real = features.values[column.name]
    members = real[links.records]
    highest = _highest(links, members)
    risk = {"no_spread": int((links.count(members < highest[links.clusters]) == 0).sum())}
    if column.kind == CATEGORY:
        holders = links.count(members == published[column.name][links.clusters])
        risk["held_by_one"] = int((holders == 1).sum())
    elif column.kind == NUMBER and features.encoding.metric != "haversine" and real.min() >= 0:
        risk |= _dominance(links, real, members)
    return risk


def _is_fine_grained(column: Column, published: Floats) -> bool:
    """Members are meant to agree on a category, or on a number that has as few values as one."""
    return column.kind != CATEGORY and len(np.unique(published)) > _MOST_COARSE_VALUES


def _highest(links: Links, values: Floats) -> Floats:
    highest = np.full(links.cluster_count, -np.inf)
    np.maximum.at(highest, links.clusters, values)
    return highest


def _dominance(links: Links, real: Floats, members: Floats) -> dict[str, int]:
    """Clusters in which one record makes up most of the total, and those where it is also large.

    Near zero, any value dominates its neighbours, and learning it tells little.
    """
    unit = real.max() or 1.0
    parts = members / unit * links.amounts
    totals = np.bincount(links.clusters, parts, links.cluster_count)
    dominant = members[parts > DOMINANT_SHARE * totals[links.clusters]] / unit
    scaled = real / unit
    large = dominant > scaled.mean() + scaled.std()
    return {"dominated": len(dominant), "dominated_by_large_value": int(large.sum())}
