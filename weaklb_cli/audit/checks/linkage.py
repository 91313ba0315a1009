"""Distance-based record linkage: is the record nearest to a representative one of its members?

An attacker who holds the input guesses, for each representative, the nearest record of its stratum.
If t records tie and m of them are members, the guess is right m/t of the time.

A cluster's nearest member fixes a radius, so it is enough to count the records inside and on it.
One pass does that for all tested clusters: per column, a table says which clusters' radii reach
each range of values, and a record is measured only against those that pass in every column.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numba.cpython.unsafe.numbers import trailing_zeros

from weaklb_cli.arrays import Floats, Ints, as_floats, as_ints
from weaklb_cli.audit.case import Case
from weaklb_cli.audit.check import Check, Tally
from weaklb_cli.audit.views import Clusters, Members, Records
from weaklb_cli.compiled import kernel
from weaklb_cli.geometry.space import PRECOMPUTED, Space, cost, link_costs
from weaklb_cli.runner import Peak, Runner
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


class Linkage(Check):
    is_measure = True

    def of_members(self, piece: Members) -> Tally:
        """The distance from each tested center to its nearest member."""
        tested = _tested(piece.part)
        chosen, places = _links_to(piece.links.clusters, tested)
        centers = piece.features.encoding.encode(piece.part.representatives.take(tested))
        space, radii = piece.features.take(chosen).space(), np.full(len(tested), np.inf)
        np.minimum.at(radii, places, _distances(space, np.arange(len(chosen)), centers, places))
        return {"negated_radii": Peak(-radii)}

    def of_clusters(self, members: Tally, piece: Clusters) -> Tally:
        return {
            "tested": piece.representatives.take(_tested(piece)),
            "radii": [-members["negated_radii"].values],
        }

    def verdict(self, tally: Tally, case: Case, runner: Runner) -> Tally:
        # Every task gets a copy. With a chunk per part and column, those would fill a worker.
        tested, radii = tally["tested"].combine_chunks(), np.concatenate(tally["radii"])
        count = partial(_count_guesses, case, tested, radii, runner.workers.silent())
        nearer, tied, tied_members = runner.reduce("Linking", count, range(len(case.first_rows)))
        chances = np.where(nearer > 0, 0.0, tied_members / np.maximum(tied, 1))
        linked = float(chances.mean() * case.clusters)
        linkage = {
            "rate": linked / case.outline.size,
            "ceiling": case.clusters / case.outline.size,
            "linked_records": linked,
            "clusters_tested": len(chances),
            "sampled": len(chances) < case.clusters,
        }
        return {"risk": {"linkage": linkage}}


def _tested(part: Clusters) -> Ints:
    """Places in the part."""
    case = part.case
    cells = case.outline.size * len(case.outline.encoding.layout.caps)
    count = min(case.clusters, max(FEWEST_TESTED, WORK_LIMIT // cells))
    ids = np.sort(
        np.random.default_rng(case.options.seed).choice(case.clusters, count, replace=False)
    )
    return ids[(ids >= part.ids[0]) & (ids <= part.ids[-1])] - part.ids[0]


def _links_to(clusters: Ints, tested: Ints) -> tuple[Ints, Ints]:
    """The links to tested clusters, and the place of each one's cluster among those."""
    places = pc.index_in(pa.array(clusters), pa.array(tested)).fill_null(-1).to_numpy()
    return np.flatnonzero(places >= 0), as_ints(places[places >= 0])


def _distances(space: Space, records: Ints, centers: Floats, places: Ints) -> Floats:
    return link_costs(space._replace(squared=False), records, centers, places)


def _count_guesses(
    case: Case, tested: pa.Table, radii: Floats, workers: Workers, stretch: int
) -> Ints:
    """Three rows: the records inside each radius, those on it, and the members among the latter."""
    piece, census = Records(case, stretch), case.outline.strata
    space, strata = piece.features.space(workers)._replace(squared=False), piece.features.strata
    centers = as_floats(case.outline.encoding.encode(tested))
    chosen, places = _links_to(piece.links.clusters, as_ints(tested["cluster_id"].to_numpy()))
    distances = _distances(space, piece.links.records[chosen], centers, places)
    tied_members = np.bincount(
        places[distances <= radii[places] * (1 + _TIE)], minlength=len(radii)
    )
    strata = np.zeros(space.size, np.int64) if strata is None else strata
    wanted = census.codes_of(tested) if census else np.zeros(len(radii), np.int64)
    queries = _Queries(centers, radii, wanted, *_filter(space, centers, radii))

    def count_near(start: int, stop: int) -> Ints:
        counts = np.zeros((2, len(centers)), np.int64)
        passing = np.empty(queries.reaches.shape[2], np.int64)
        _count_near(space, strata, queries, start, stop, passing, counts)
        return counts

    counts = sum(
        workers.map_ranges(count_near, space.size, _CHUNK_ROWS), np.zeros((2, len(radii)), np.int64)
    )
    return np.vstack([counts, tied_members])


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
