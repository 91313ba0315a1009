"""Simulated annealing on a ledger: pair a record with a neighbour, and try what they suggest."""

import math

import numpy as np

from weaklb_cli.arrays import Floats
from weaklb_cli.clustering.refine.chance import LUCK, next_random
from weaklb_cli.clustering.refine.ledger import (
    NONE,
    Ledger,
    change_price,
    has_rules,
    is_member,
    place_center,
    units,
)
from weaklb_cli.clustering.refine.moves import (
    MOST_CHANGES,
    Trial,
    added_surcharge,
    leave,
    recenter_price,
    refill,
    settle,
    shift,
)
from weaklb_cli.compiled import inlined, kernel, wide

# Random choices take ten bits each. Of 1024 proposals, so many
_RECENTER = 256  # move a center, unless it is a mean,
_DISSOLVE = 8  # dissolve a cluster,
_FOUND = 8  # and found one. The rest move a link.
_HOPE = 0.3  # A first step may cost this much more, in units of heat, than the whole move may.


@kernel
def anneal(ledger: Ledger, trial: Trial, temperatures: Floats, seed: int) -> float:
    """Sweep over the records once per temperature. Return the change in cost."""
    records, state, total = ledger.records, np.uint64(seed), 0.0
    for temperature in temperatures:
        for record in range(len(records)):
            state, bits = next_random(state)
            count = records[record].neighbours
            for _ in range(int(records[record].attention + (bits & 1023) / 1024) * (count > 0)):
                state, bits = next_random(state)
                other = wide(ledger.neighbours[record, (bits & 1023) * count >> 10])
                heat = min(records[record].heat, records[other].heat)
                allowance, kind = temperature * heat * LUCK[bits >> 10 & 1023], bits >> 20 & 1023
                if kind >= 1024 - _RECENTER and not ledger.has_means:
                    total += _recenter(ledger, record, other if kind & 1 else record, allowance)
                    continue
                budget = allowance + _most_relief(ledger, record, other)
                price = _begin(ledger, trial, record, other, kind, budget + _HOPE * heat)
                if trial.counts[0].changes:
                    if price < math.inf:
                        price += refill(ledger, trial, budget - price)
                    if has_rules(ledger):
                        price += (
                            added_surcharge(ledger.book, ledger, trial)
                            if price < budget
                            else math.inf
                        )
                    settle(ledger, trial, price < allowance)
                    total += price if price < allowance else 0.0
    return total


@inlined
def _most_relief(ledger: Ledger, record: int, other: int) -> float:
    """The surcharges that a move between the clusters of two records could end."""
    if not has_rules(ledger):
        return 0.0
    first, second = ledger.links[2 * record].cluster, ledger.links[2 * other].cluster
    return ledger.surcharges[first, 0] + ledger.surcharges[second, 0]


@inlined
def _begin(ledger: Ledger, trial: Trial, record: int, other: int, kind: int, hope: float) -> float:
    """Make the first changes of a move. A plain shift is made only if it costs below `hope`."""
    is_shared = ledger.links[2 * record + 1].cluster != NONE
    link = 2 * record + (kind & is_shared)
    source, target = wide(ledger.links[link].cluster), wide(ledger.links[2 * other].cluster)
    if kind < _DISSOLVE or (is_shared and kind & 2):
        price = leave(ledger, trial, link)
        while kind < _DISSOLVE and price < math.inf and ledger.clusters[source].weight:
            price += leave(ledger, trial, wide(ledger.clusters[source].first_link))
        return price
    if kind < _DISSOLVE + _FOUND:
        if not trial.counts[0].vacancies:
            return math.inf
        trial.counts[0].vacancies -= 1
        target = trial.vacancies[trial.counts[0].vacancies]
        place_center(ledger, target, record)
    elif is_member(ledger, record, target):
        return math.inf
    else:
        leaving = change_price(ledger, record, source, -units(ledger, link))
        if leaving + change_price(ledger, record, target, units(ledger, link)) >= hope:
            return math.inf
    return shift(ledger, trial, link, target)


@inlined
def _recenter(ledger: Ledger, record: int, center: int, allowance: float) -> float:
    cluster = wide(ledger.links[2 * record].cluster)
    weight = ledger.clusters[cluster].weight
    if ledger.records[center].bound <= weight <= MOST_CHANGES * ledger.whole:
        price = recenter_price(ledger, cluster, center)
        if price < allowance:
            place_center(ledger, cluster, center)
            return price
    return 0.0
