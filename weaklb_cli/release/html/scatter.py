"""Records against representatives, on two columns."""

from dataclasses import dataclass

import numpy as np

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.audit.links import Links
from weaklb_cli.features.encoding import Values
from weaklb_cli.features.features import Features
from weaklb_cli.features.kinds.column import Column
from weaklb_cli.features.summaries import DATE
from weaklb_cli.release.html.axes import Axis

_MOST_RECORDS, _MOST_REPRESENTATIVES = 3_000, 1_000
_EXAMPLES, _MOST_MEMBERS = 8, 40

Points = list[list[float]]  # Each a share of the way across, and of the way up.


@dataclass(frozen=True)
class Example:
    representative: list[float]
    members: Points


@dataclass(frozen=True)
class Scatter:
    across: Axis
    up: Axis | None  # Without a second column, heights only keep the points apart.
    records: Points
    representatives: Points
    examples: list[Example]
    has_all_members: bool


def sample(size: int, most: int, generator: np.random.Generator) -> Ints:
    return np.sort(generator.choice(size, min(size, most), replace=False))


def scatter(
    features: Features, links: Links, published: Values, generator: np.random.Generator
) -> Scatter | None:
    records = sample(len(features.rows), _MOST_RECORDS, generator)
    clusters = sample(links.cluster_count, _MOST_REPRESENTATIVES, generator)
    columns = _finest_columns(features, records)
    if not columns:
        return None
    centers = _pairs(columns, published, clusters, generator)
    chosen = _far_apart(centers)
    groups = [_members(links, cluster, generator) for cluster in clusters[chosen]]
    members = [_pairs(columns, features.values, group, generator) for group in groups]
    real = _pairs(columns, features.values, records, generator)
    everything = np.concatenate([real, centers, *members])
    across = Axis.around(columns[0].name, everything[:, 0], columns[0].kind == DATE)
    up = Axis.around(columns[-1].name, everything[:, 1], columns[-1].kind == DATE)

    def placed(pairs: Floats) -> Points:
        return np.column_stack([across.shares(pairs[:, 0]), up.shares(pairs[:, 1])]).tolist()

    return Scatter(
        across,
        up if len(columns) == 2 else None,
        placed(real),
        placed(centers),
        list(map(Example, placed(centers[chosen]), map(placed, members))),
        bool(links.sizes[clusters[chosen]].max() <= _MOST_MEMBERS),
    )


def _finest_columns(features: Features, records: Ints) -> list[Column]:
    """The two with the most different values, which hide the fewest points behind others."""
    encoding = features.encoding
    if encoding.metric == "precomputed":
        return []
    if encoding.metric == "haversine":
        return list(encoding.columns[::-1])
    ordered = [column for column in encoding.columns if not column.is_coded]
    variety = {own.name: len(np.unique(features.values[own.name][records])) for own in ordered}
    return sorted(ordered, key=lambda column: -variety[column.name])[:2]


def _pairs(
    columns: list[Column], values: Values, rows: Ints, generator: np.random.Generator
) -> Floats:
    found = [values[column.name][rows] for column in columns]
    return np.column_stack(found if len(found) == 2 else [*found, generator.random(len(rows))])


def _far_apart(centers: Floats) -> list[int]:
    """A few that spread over the picture, from its middle outward."""
    spans = np.ptp(centers, axis=0)
    places = (centers - np.median(centers, axis=0)) / np.where(spans > 0, spans, 1)
    chosen = [int(np.hypot(*places.T).argmin())]
    gaps = np.full(len(centers), np.inf)
    while len(chosen) < min(_EXAMPLES, len(centers)):
        gaps = np.minimum(gaps, np.hypot(*(places - places[chosen[-1]]).T))
        gaps[chosen] = -1
        chosen.append(int(gaps.argmax()))
    return chosen


def _members(links: Links, cluster: int, generator: np.random.Generator) -> Ints:
    members = links.records[links.clusters == cluster]
    return members[sample(len(members), _MOST_MEMBERS, generator)]
