"""One sweep of bidding: each record joins the nearby cluster that suits it best at its bid.

Records stand in groups, one for each cluster that they were in when the round began. A group
shares one list of *rivals*, whose centers are laid out in lanes. Means follow every move.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from weaklb_cli.arrays import Floats, Ints, SmallInts, aligned_zeros
from weaklb_cli.clustering.refine.chance import LUCK, next_random
from weaklb_cli.compiled import inlined, kernel, wide
from weaklb_cli.geometry.lanes import (
    TILE_LANES,
    fill_tile,
    first_lane,
    lanes_below,
    load_tile,
    store,
)
from weaklb_cli.geometry.space import Space, gap
from weaklb_cli.geometry.tree import coordinate_gaps

BIDDER = np.dtype(
    [
        ("size", "f8"),
        ("mass", "f8"),
        ("price", "f8"),  # What it bids for the record that takes it to its bound,
        ("slope", "f8"),  # and how much more for each one before that.
        ("heat", "f8"),
        ("margin", "f8"),  # What its records would lose by going to their second choice.
        ("block", "i8"),
    ]
)


class Floor(NamedTuple):
    space: Space  # The records, group by group.
    masses: Floats
    starts: Ints  # Per group.
    rivals: SmallInts  # (groups, up to 64), its own cluster first.
    seats: SmallInts  # Per record, the place of its cluster among its group's rivals.
    centers: Floats
    bidders: NDArray[Any]
    bound: int


class Board(NamedTuple):
    """One group's rivals, lane by lane."""

    centers: Floats  # (tiles, columns, lanes)
    shares: Floats  # Of a record's cost, that remain when the mean has moved toward it.
    bids: Floats
    values: Floats

    @classmethod
    def of(cls, floor: Floor) -> "Board":
        tiles = -(-floor.rivals.shape[1] // TILE_LANES)
        shares, bids, values = aligned_zeros(3, tiles * TILE_LANES)
        bids[:] = -np.inf
        return cls(aligned_zeros(tiles, floor.space.columns, TILE_LANES), shares, bids, values)


@kernel
def sweep(floor: Floor, board: Board, groups: Ints, seed: int, notes_margins: bool) -> None:
    """Move the records of some groups of one block among its clusters. No other block is read."""
    space, bidders, state = floor.space, floor.bidders, np.uint64(seed)
    for group in groups:
        rivals, block = floor.rivals[group], bidders[group].block
        for seat in range(len(rivals)):
            board.bids[seat] = -np.inf
            if bidders[rivals[seat]].block == block:
                _post(floor, board, seat, wide(rivals[seat]))
        for record in range(floor.starts[group], floor.starts[group + 1]):
            seat = wide(floor.seats[record])
            home, mass = bidders[rivals[seat]], floor.masses[record]
            if home.block != block or home.size < 2:
                continue
            state, bits = next_random(state)
            cost = mass * gap(space, space.points, record, floor.centers, wide(rivals[seat]))
            value = cost * home.size / (home.size - 1) - _bid(home, home.size, floor.bound)
            limit = value + home.heat * LUCK[bits & 1023]
            best = _best_seat(floor, board, record, seat, np.inf if notes_margins else limit)
            if notes_margins:
                home.margin += np.inf if best == seat else board.values[best] - value
            if best != seat and board.values[best] < limit:
                floor.seats[record] = best
                for side in range(2):
                    changed = best if side else seat
                    _count(floor, record, wide(rivals[changed]), 2.0 * side - 1)
                    _post(floor, board, changed, wide(rivals[changed]))


@inlined
def _bid(bidder: Any, size: float, bound: int) -> float:
    """For the record that takes it to this size."""
    return max(bidder.price + bidder.slope * (bound - size + 0.5), 0.0)


@inlined
def _post(floor: Floor, board: Board, seat: int, cluster: int) -> None:
    bidder, tile, lane = floor.bidders[cluster], seat >> 4, seat & 15
    for column in range(floor.space.columns):
        board.centers[tile, column, lane] = floor.centers[cluster, column]
    board.shares[seat] = bidder.size / (bidder.size + 1)
    board.bids[seat] = _bid(bidder, bidder.size + 1, floor.bound)


@inlined
def _best_seat(floor: Floor, board: Board, record: int, own: int, limit: float) -> int:
    """The other seat of least value below `limit`, or else the record's own."""
    point, mass, below = floor.space.points[record], fill_tile(floor.masses[record]), wide(0)
    for tile in range(len(board.centers)):
        at, costs = tile * TILE_LANES, coordinate_gaps(floor.space, board.centers, tile, point)
        values = costs * mass * load_tile(board.shares, at) - load_tile(board.bids, at)
        store(board.values, at, values)
        below |= lanes_below(values, fill_tile(limit)) << at
    best, below = own, below & ~(1 << own)
    while below:
        seat, below = first_lane(below), below & (below - 1)
        best, limit = seat if board.values[seat] < limit else best, min(limit, board.values[seat])
    return best


@inlined
def _count(floor: Floor, record: int, cluster: int, sign: float) -> None:
    """Add a record to a cluster, or take it out."""
    bidder, mass = floor.bidders[cluster], sign * floor.masses[record]
    bidder.size, bidder.mass = bidder.size + sign, max(bidder.mass + mass, 1e-9 * abs(mass))
    pull = mass / bidder.mass
    for column in range(floor.space.numbers):
        offset = floor.space.points[record, column] - floor.centers[cluster, column]
        floor.centers[cluster, column] += pull * offset
