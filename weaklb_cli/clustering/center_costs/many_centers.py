"""Local search among many centers, where each record knows only its few nearest candidates."""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Flags, Floats, Ints, SmallInts
from weaklb_cli.clustering.center_costs.service import (
    NOBODY,
    TOLERANCE,
    Service,
    forget,
    offer,
    opening_gain,
)
from weaklb_cli.compiled import kernel, routine
from weaklb_cli.geometry.neighbours import Neighbours
from weaklb_cli.workers import Workers

_SWEEPS = 2
_SWEEPS_AT_LIMIT = 6
_PRICE_QUANTILE = 0.1  # With the limit reached, this share of centers may move elsewhere a sweep.


class _State(NamedTuple):
    lists: Neighbours  # Per record: its candidates, among which numbers out of range are ignored.
    starts: Ints  # Per candidate: its stretch of `listed_by`,
    listed_by: SmallInts  # the records that list it,
    listed_costs: Floats  # and at what cost.
    opening: Floats
    is_open: Flags
    service: Service


def search_lists(
    lists: Neighbours, opening: Floats, seeds: Ints, limit: int, workers: Workers
) -> Ints:
    """At most `limit` candidates to open. If that limit can bind, every record must list a seed."""
    # High enough that no move leaves a record without a listed center.
    penalty = 8 * (lists.costs[:, -1].max() + opening.max()) or 1.0
    starts, links = np.zeros(len(opening) + 2, np.int64), lists.rows.size
    is_open = np.zeros(len(opening), bool)
    is_open[seeds] = True
    service = Service.empty(len(lists.rows), len(opening), penalty)
    reverse = (starts, np.empty(links, np.int32), np.empty(links))
    state = _State(lists, *reverse, opening, is_open, service)
    _start(state)
    sweeps = _SWEEPS_AT_LIMIT if len(seeds) else _SWEEPS
    for sweep in range(sweeps):
        room, price = limit - int(is_open.sum()), 0.0
        if len(seeds) and sweep < sweeps - 1:
            losses = (service.closing_loss[:-1] - opening)[is_open]
            price = float(np.clip(np.quantile(losses, _PRICE_QUANTILE), 0, penalty / 4))
        _sweep(state, room, price)
        workers.progress("Choosing centers", (sweep + 1) / sweeps)
    return np.flatnonzero(is_open)


@kernel
def _start(state: _State) -> None:
    """Turn the lists around by a counting sort, and serve every record."""
    rows, starts = state.lists.rows, state.starts
    for record in range(len(rows)):
        for candidate in rows[record]:
            if 0 <= candidate < len(state.opening):
                starts[candidate + 2] += 1
    for candidate in range(2, len(starts)):
        starts[candidate] += starts[candidate - 1]
    for record in range(len(rows)):
        _serve(state, record)
        for rank in range(rows.shape[1]):
            if not 0 <= rows[record, rank] < len(state.opening):
                continue
            link = starts[rows[record, rank] + 1]
            state.listed_by[link] = record
            state.listed_costs[link] = state.lists.costs[record, rank]
            starts[rows[record, rank] + 1] += 1


@kernel
def _sweep(state: _State, room: int, price: float) -> None:
    """Try each candidate once. `price` is added to every opening cost, to ration the `room`."""
    for candidate in range(len(state.opening)):
        if not state.is_open[candidate]:
            room -= _try_candidate(state, candidate, room, price)
        elif state.service.closing_loss[candidate] < state.opening[candidate] + price:
            _close(state, candidate)
            room += 1


@routine
def _try_candidate(state: _State, candidate: int, room: int, price: float) -> bool:
    """Open the candidate or swap it in, if that pays. True if there is now one more center."""
    service = state.service
    links = range(state.starts[candidate], state.starts[candidate + 1])
    gain = 0.0
    for link in links:
        gain += opening_gain(service, state.listed_by[link], state.listed_costs[link])
    leaver, least_loss = NOBODY, price if room else np.inf
    for link in links:
        center = service.first[state.listed_by[link]]
        loss = service.closing_loss[center] * (1 + TOLERANCE) - service.relief[center]
        loss -= state.opening[center]
        service.relief[center] = 0.0
        if center != NOBODY and loss < least_loss:
            leaver, least_loss = center, loss
    if state.opening[candidate] + least_loss >= gain * (1 - TOLERANCE):
        return False
    state.is_open[candidate] = True
    for link in links:
        offer(service, state.listed_by[link], candidate, state.listed_costs[link])
    if leaver != NOBODY:
        _close(state, leaver)
    return leaver == NOBODY


@routine
def _close(state: _State, center: int) -> None:
    state.is_open[center] = False
    for link in range(state.starts[center], state.starts[center + 1]):
        record = state.listed_by[link]
        if state.service.first[record] == center or state.service.second[record] == center:
            _serve(state, record)
    state.service.closing_loss[center] = 0.0


@routine
def _serve(state: _State, record: int) -> None:
    forget(state.service, record)
    for rank in range(state.lists.rows.shape[1]):
        candidate = state.lists.rows[record, rank]
        if 0 <= candidate < len(state.opening) and state.is_open[candidate]:
            offer(state.service, record, candidate, state.lists.costs[record, rank])
