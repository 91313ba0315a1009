"""Distance-based record linkage: is the record nearest to a representative one of its members?

An attacker who holds the input guesses, for each representative, the nearest record of its stratum.
If t records tie and m of them are members, the guess is right m/t of the time.

A cluster's nearest member fixes a radius, so it is enough to count the records inside and on it.
One pass does that for all tested clusters: per column, a table says which clusters' radii reach
each range of values, and a record is measured only against those that pass in every column.
"""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numba.cpython.unsafe.numbers import trailing_zeros

from weaklb_cli.arrays import Floats, Ints, as_floats, as_ints
from weaklb_cli.audit.links import Links
from weaklb_cli.compiled import kernel
from weaklb_cli.features.features import Features
from weaklb_cli.geometry.space import PRECOMPUTED, Space, cost, link_costs
from weaklb_cli.workers import Workers

FEWEST_TESTED = 256
WORK_LIMIT = 4_000_000_000  # Tested clusters times the input's cells.
_TIE = 1e-9
_FILTER_COLUMNS, _BINS = 12, 256
_CHUNK_ROWS = 16_384


class _Queries(NamedTuple):
    centers: Floats
    radii: Floats
    strata: Ints
    lows: Floats  # Per filter column: where its bins begin,
    densities: Floats  # and how many there are per unit.
    reaches: Ints  # (filter columns, bins, words): a bit per query whose radius reaches the bin.


def measure_linkage(
    features: Features, links: Links, representatives: pa.Table, seed: int, workers: Workers
) -> dict[str, Any]:
    space, clusters = features.space, links.cluster_count
    tested = choose_tested(clusters, space.points.size, seed)
    centers = as_floats(features.encoding.encode(representatives.take(tested)))
    own = links_of_tested(links, tested)
    counts = count_guesses(features, own, centers, member_radii(space, own, centers), workers)
    return describe_linkage(counts, clusters, space.size)


def choose_tested(clusters: int, cells: int, seed: int) -> Ints:
    count = min(clusters, max(FEWEST_TESTED, WORK_LIMIT // cells))
    return np.sort(np.random.default_rng(seed).choice(clusters, count, replace=False))


def links_of_tested(links: Links, tested: Ints) -> Links:
    places = pc.index_in(pa.array(links.clusters), pa.array(tested)).fill_null(-1).to_numpy()
    kept = np.flatnonzero(places >= 0)
    return Links(links.records[kept], as_ints(places[kept]), links.amounts[kept], len(tested))


def member_radii(space: Space, links: Links, centers: Floats) -> Floats:
    """The distance from each center to its nearest member."""
    radii = np.full(len(centers), np.inf)
    distances = link_costs(space._replace(squared=False), links.records, centers, links.clusters)
    np.minimum.at(radii, links.clusters, distances)
    return radii


def count_guesses(
    features: Features, links: Links, centers: Floats, radii: Floats, workers: Workers
) -> Ints:
    """Three rows: the records inside each radius, those on it, and the members among the latter."""
    space = features.space._replace(squared=False)
    strata = np.zeros(space.size, np.int64) if features.strata is None else features.strata
    distances = link_costs(space, links.records, centers, links.clusters)
    tied_members = links.count(distances <= radii[links.clusters] * (1 + _TIE))
    queries = _Queries(centers, radii, links.of_any_member(strata), *_filter(space, centers, radii))

    def count_near(start: int, stop: int) -> Ints:
        counts = np.zeros((2, len(centers)), np.int64)
        passing = np.empty(queries.reaches.shape[2], np.int64)
        _count_near(space, strata, queries, start, stop, passing, counts)
        return counts

    return np.vstack([sum(workers.map_ranges(count_near, space.size, _CHUNK_ROWS)), tied_members])


def describe_linkage(guesses: Ints, clusters: int, records: int) -> dict[str, Any]:
    nearer, tied, tied_members = guesses
    chances = np.where(nearer > 0, 0.0, tied_members / np.maximum(tied, 1))
    linked = float(chances.mean() * clusters)
    return {
        "rate": linked / records,
        "linked_records": linked,
        "clusters_tested": len(chances),
        "sampled": len(chances) < clusters,
    }


def _filter(space: Space, centers: Floats, radii: Floats) -> tuple[Floats, Floats, Ints]:
    columns = 1 if space.metric == PRECOMPUTED else min(space.columns, _FILTER_COLUMNS)
    middles = centers[:, :columns].T
    # One column differs by no more than the whole distance, unless that is enough for its cap.
    caps = np.zeros(1) if space.metric == PRECOMPUTED else space.caps[:columns]
    padded = radii * (1 + 4 * _TIE)
    half_widths = np.where(padded < caps[:, None], padded, np.inf)
    lows, highs = np.quantile(middles, [0.02, 0.98], axis=1)
    densities = (_BINS - 1) / np.where(highs - lows > 1e-300, highs - lows, 1.0)
    ends = np.stack([middles - half_widths, middles + half_widths])
    places = (ends - lows[:, None]) * densities[:, None]
    first, last = np.clip(places, 0, _BINS - 1).astype(np.uint8)
    bins = np.arange(_BINS, dtype=np.uint8)[:, None]
    reaches = np.zeros((columns, _BINS, 8 * -(-len(centers) // 64)), np.uint8)
    for column in range(columns):
        bits = np.packbits((first[column] <= bins) & (bins <= last[column]), 1, bitorder="little")
        reaches[column, :, : bits.shape[1]] = bits
    return as_floats(lows), as_floats(densities), reaches.view("<i8")


@kernel
def _count_near(
    space: Space,
    strata: Ints,
    queries: _Queries,
    start: int,
    stop: int,
    passing: Ints,
    counts: Ints,
) -> None:
    """Add to `counts` the records that are inside each query's radius, and those that are on it."""
    for record in range(start, stop):
        for word in range(len(passing)):
            passing[word] = -1
        for column in range(len(queries.lows)):
            offset = space.points[record, column] - queries.lows[column]
            place = offset * queries.densities[column]
            reached = queries.reaches[column, int(min(max(place, 0.0), _BINS - 1.0))]
            for word in range(len(passing)):
                passing[word] &= reached[word]
        for word in range(len(passing)):
            bits = passing[word]
            while bits:
                query = 64 * word + trailing_zeros(bits)  # type: ignore[call-arg]
                bits &= bits - 1
                if strata[record] == queries.strata[query]:
                    distance = cost(space, space.points, record, queries.centers, query)
                    if distance < queries.radii[query] * (1 - _TIE):
                        counts[0, query] += 1
                    elif distance <= queries.radii[query] * (1 + _TIE):
                        counts[1, query] += 1
