"""Simulated annealing on a ledger: pair a record with a neighbour, and try what they can do."""

import math
from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.clustering.refine.ledger import (
    NONE,
    Ledger,
    change_price,
    is_member,
    place_center,
    slack,
    swap_price,
    units,
)
from weaklb_cli.clustering.refine.moves import (
    LARGEST_REBUILT,
    Log,
    attempt,
    dissolve,
    found,
    recenter_price,
    settle,
    shift_and_refill,
)
from weaklb_cli.compiled import inlined, kernel, routine

# Quantiles of the exponential distribution: how many temperatures uphill a move may go.
LUCK = -np.log((np.arange(1024) + 0.5) / 1024)


class Vacancies(NamedTuple):
    """A stack of the empty clusters."""

    clusters: Ints
    count: Ints  # One number.


@kernel
def anneal(
    ledger: Ledger,
    vacancies: Vacancies,
    log: Log,
    temperatures: Floats,
    luck: Floats,
    seed: int,
    P: Floats,
) -> float:
    """Sweep over the records once per temperature. Return the change in cost."""
    records, links, total = ledger.records, ledger.links, 0.0
    state = np.uint64(seed)
    p_rebuild, p_chain = int(P[0] * 1024), int((P[0] + P[1]) * 1024)
    for temperature in temperatures:
        for record in range(len(records)):
            state, bits = _next_random(state)
            if records[record].neighbours <= 0:
                continue
            for _ in range(int(records[record].attention + (bits & 1023) / 1024)):
                state, bits = _next_random(state)
                other = ledger.neighbours[
                    record, (bits & 0xFFFF) * records[record].neighbours >> 16
                ]
                heat = min(records[record].heat, records[other].heat)
                if P[2]:
                    heat = math.sqrt(records[record].heat * records[other].heat)
                allowance = temperature * heat * luck[bits >> 16 & 1023]
                kind = bits >> 26 & 1023
                if kind < p_rebuild:
                    total += _rebuild(
                        ledger, vacancies, log, record, np.int64(other), bits >> 36, allowance
                    )
                    continue
                link, other_link = (
                    _pick_link(ledger, record, bits >> 36),
                    _pick_link(ledger, other, bits >> 37),
                )
                source, target = links[link].cluster, links[other_link].cluster
                amount = units(ledger, link)
                if links[2 * record + 1].cluster != NONE and kind & 1:
                    total += _unshare(ledger, log, link, other, allowance)
                    continue
                if is_member(ledger, record, target):
                    continue
                can_leave = slack(ledger, source) >= amount
                if can_leave and kind & 2 or kind < p_chain:
                    price = change_price(ledger, record, source, -amount)
                    price += change_price(ledger, record, target, amount)
                    if price < allowance + (0.0 if can_leave else P[3] * heat):
                        price = shift_and_refill(ledger, log, link, np.int64(target), allowance)
                        total += price if settle(ledger, log, price < allowance) else 0.0
                    continue
                if P[4] and kind & 4:
                    other_link = links[other_link].next
                    if other_link == NONE:
                        other_link = ledger.clusters[target].first_link
                    if records[other_link >> 1].neighbours == NONE:
                        continue
                if amount == units(ledger, other_link) and not is_member(
                    ledger, other_link >> 1, source
                ):
                    if swap_price(ledger, link, other_link) < allowance:
                        price = attempt(ledger, log, link, target)
                        price += attempt(ledger, log, other_link, source)
                        total += price if settle(ledger, log, price < math.inf) else 0.0
    return total


@inlined
def _pick_link(ledger: Ledger, record: int, bits: int) -> int:
    return 2 * record + (bits & (ledger.links[2 * record + 1].cluster != NONE))


@routine
def _unshare(ledger: Ledger, log: Log, link: int, other: int, allowance: float) -> float:
    """Take a shared record out of one cluster; if that is short, share a neighbour instead."""
    source, second = np.int64(ledger.links[link].cluster), link | 1
    if link != second:
        if ledger.extra != ledger.whole:
            return 0.0
        kept = ledger.links[second].cluster
        price = attempt(ledger, log, second, NONE) + attempt(ledger, log, link, kept)
        price += attempt(ledger, log, second, source)
        settle(ledger, log, price < math.inf)
    price = shift_and_refill(ledger, log, second, np.int64(NONE), allowance)
    return price if settle(ledger, log, price < allowance) else 0.0


@routine
def _rebuild(
    ledger: Ledger,
    vacancies: Vacancies,
    log: Log,
    record: int,
    other: int,
    bits: int,
    allowance: float,
) -> float:
    """Move the center of a record's cluster, dissolve that cluster, or found one at the record."""
    cluster = np.int64(ledger.links[2 * record].cluster)
    weight = ledger.clusters[cluster].weight
    is_small = weight <= LARGEST_REBUILT * ledger.whole
    if not ledger.has_means and bits & 6:
        center = record if bits & 1 else other
        if is_small and ledger.records[center].bound <= weight:
            price = recenter_price(ledger, cluster, center)
            if price < allowance:
                place_center(ledger, cluster, center)
                return price
    elif bits & 1 and is_small:
        price = dissolve(ledger, log, cluster)
        if settle(ledger, log, price < allowance):
            vacancies.clusters[vacancies.count[0]] = cluster
            vacancies.count[0] += 1
            return price
    elif vacancies.count[0] and ledger.links[2 * record + 1].cluster == NONE:
        if ledger.records[record].bound <= LARGEST_REBUILT * ledger.whole:
            price = found(ledger, log, record, vacancies.clusters[vacancies.count[0] - 1])
            if weight > ledger.whole and settle(ledger, log, price < allowance):
                vacancies.count[0] -= 1
                return price
            settle(ledger, log, price > math.inf)
    return 0.0


@inlined
def _next_random(state: np.uint64) -> tuple[np.uint64, int]:
    """SplitMix64: the next state, and 63 random bits."""
    state += np.uint64(0x9E3779B97F4A7C15)
    mixed = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state, np.int64((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(1))
