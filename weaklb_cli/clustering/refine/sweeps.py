"""Simulated annealing on a ledger: pair a record with a neighbour, and try what they suggest."""

import math

import numpy as np

from weaklb_cli.arrays import Floats
from weaklb_cli.clustering.refine.ledger import (
    NONE,
    Ledger,
    change_price,
    is_member,
    place_center,
    slack,
    units,
)
from weaklb_cli.clustering.refine.moves import (
    MOST_CHANGES,
    Trial,
    leave,
    recenter_price,
    refill,
    settle,
    shift,
)
from weaklb_cli.compiled import inlined, kernel

# Quantiles of the exponential distribution: how many temperatures uphill a move may go.
_LUCK = -np.log((np.arange(1024) + 0.5) / 1024)


@kernel
def anneal(ledger: Ledger, trial: Trial, temperatures: Floats, seed: int, P: Floats) -> float:
    """Sweep over the records once per temperature. Return the change in cost."""
    records, state, total = ledger.records, np.uint64(seed), 0.0
    for temperature in temperatures:
        for record in range(len(records)):
            state, bits = _next_random(state)
            count = records[record].neighbours
            for _ in range(int(records[record].attention + (bits & 1023) / 1024) * (count > 0)):
                state, bits = _next_random(state)
                other = np.int64(ledger.neighbours[record, (bits & 0xFFFF) * count >> 16])
                heat = min(records[record].heat, records[other].heat)
                allowance = temperature * heat * _LUCK[bits >> 16 & 1023]
                kind = (bits >> 26 & 1023) / 1024
                if kind < P[2] and not ledger.has_means:
                    total += _recenter(
                        ledger, record, other if bits >> 36 & 1 else record, allowance
                    )
                    continue
                price = _begin(
                    ledger,
                    trial,
                    record,
                    other,
                    1 - kind,
                    bits >> 36,
                    allowance + P[1] * heat,
                    P[0],
                )
                if trial.counts[0].changes:
                    if price < math.inf:
                        price += refill(ledger, trial, allowance - price)
                    total += price if settle(ledger, trial, price < allowance) else 0.0
    return total


@inlined
def _begin(
    ledger: Ledger,
    trial: Trial,
    record: int,
    other: int,
    kind: float,
    bits: int,
    hope: float,
    rebuild: float,
) -> float:
    """Make the first changes of a move, if they cost less than `hope` or could be made up for."""
    is_shared = ledger.links[2 * record + 1].cluster != NONE
    link = 2 * record + (bits & is_shared)
    source, target = np.int64(ledger.links[link].cluster), np.int64(ledger.links[2 * other].cluster)
    dissolves = kind < rebuild
    if dissolves or (is_shared and bits & 2):
        price = leave(ledger, trial, link)
        while dissolves and price < math.inf and ledger.clusters[source].weight:
            price += leave(ledger, trial, np.int64(ledger.clusters[source].first_link))
        return price
    if kind < 2 * rebuild:
        if not trial.counts[0].vacancies or slack(ledger, source) < 0:
            return math.inf
        trial.counts[0].vacancies -= 1
        target = trial.vacancies[trial.counts[0].vacancies]
        place_center(ledger, target, record)
    else:
        amount = units(ledger, link)
        if is_member(ledger, record, target):
            return math.inf
        if (
            change_price(ledger, record, source, -amount)
            + change_price(ledger, record, target, amount)
            >= hope
        ):
            return math.inf
    return shift(ledger, trial, link, target)


@inlined
def _recenter(ledger: Ledger, record: int, center: int, allowance: float) -> float:
    cluster = np.int64(ledger.links[2 * record].cluster)
    if (
        ledger.records[center].bound
        <= ledger.clusters[cluster].weight
        <= MOST_CHANGES * ledger.whole
    ):
        price = recenter_price(ledger, cluster, center)
        if price < allowance:
            place_center(ledger, cluster, center)
            return price
    return 0.0


@inlined
def _next_random(state: np.uint64) -> tuple[np.uint64, int]:
    """SplitMix64: the next state, and 63 random bits."""
    state += np.uint64(0x9E3779B97F4A7C15)
    mixed = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state, np.int64((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(1))
