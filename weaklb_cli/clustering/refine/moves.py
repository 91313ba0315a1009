"""Changes to a ledger that are made on trial, logged, and undone if they cost too much.

A move begins by shifting a link, founding a cluster or dissolving one. `refill` then mends the
clusters that fell short. Each step returns its change in cost, or infinity if it found no way.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from weaklb_cli.arrays import Ints
from weaklb_cli.clustering.refine.ledger import (
    NONE,
    Ledger,
    change_price,
    is_diverse,
    is_member,
    relink,
    slack,
    units,
)
from weaklb_cli.compiled import inlined, wide
from weaklb_cli.geometry.space import cost

MOST_CHANGES = 128  # Links that one move may change.
_EJECTIONS = 2  # Times that a move may fill one hole by making another.

_CHANGE = np.dtype([("link", "i8"), ("source", "i8"), ("target", "i8")])
_COUNTS = np.dtype([("changes", "i8"), ("vacancies", "i8")])


class Trial(NamedTuple):
    changes: NDArray[Any]  # The log of the present move.
    vacancies: Ints  # A stack of the empty clusters. They have a bound of 0.
    counts: NDArray[Any]  # One entry: how much of each is in use.

    @classmethod
    def of(cls, ledger: Ledger) -> "Trial":
        is_used = ledger.clusters["bound"] > 0
        counts = np.array([(0, (~is_used).sum())], _COUNTS)
        return cls(np.empty(MOST_CHANGES + 2, _CHANGE), np.argsort(is_used, kind="stable"), counts)


@inlined
def shift(ledger: Ledger, trial: Trial, link: int, target: int) -> float:
    change = trial.changes[trial.counts[0].changes]
    change.link, change.source, change.target = link, ledger.links[link].cluster, target
    trial.counts[0].changes += 1
    return relink(ledger, change.link, change.target)


@inlined
def leave(ledger: Ledger, trial: Trial, link: int) -> float:
    """Take a record out of a cluster. If it has no second one, it joins the best nearby."""
    record, source = link >> 1, ledger.links[link].cluster
    target, price = wide(ledger.links[link ^ 1].cluster), 0.0
    if ledger.records[record].neighbours == NONE or trial.counts[0].changes >= MOST_CHANGES:
        return math.inf
    if target != NONE:
        price = shift(ledger, trial, link | 1, wide(NONE))
        if link & 1:
            return price
    else:
        least = math.inf
        for rank in range(ledger.records[record].neighbours):
            home = wide(ledger.links[2 * ledger.neighbours[record, rank]].cluster)
            home_price = change_price(ledger, record, home, ledger.whole)
            if home != source and home_price < least:
                target, least = home, home_price
        if target == NONE:
            return math.inf
    return price + shift(ledger, trial, link, target)


@inlined
def refill(ledger: Ledger, trial: Trial, budget: float) -> float:
    """Recruit records for every cluster of the log that is short, but not empty."""
    price, ejections, side = 0.0, 0, 0
    while side < 2 * trial.counts[0].changes:
        change = trial.changes[side >> 1]
        short = change.source if side & 1 else change.target
        if short == NONE or slack(ledger, short) >= 0 or not ledger.clusters[short].weight:
            side += 1
            continue
        missing = -slack(ledger, short)
        is_last = missing <= ledger.whole
        limit = budget - price if is_last else math.inf
        recruit = _best_recruit(ledger, trial, short, is_last and ejections < _EJECTIONS, limit)
        if recruit == NONE or trial.counts[0].changes >= MOST_CHANGES:
            return math.inf
        source = wide(ledger.links[recruit].cluster)
        price += shift(ledger, trial, recruit, short)
        ejections += source != NONE and slack(ledger, source) < 0
    return price


@inlined
def _best_recruit(ledger: Ledger, trial: Trial, short: int, may_eject: bool, limit: float) -> int:
    """The cheapest link below `limit` near a member of the cluster. Spare links come first."""
    around = ledger.clusters[short].first_link >> 1
    missing = min(-slack(ledger, short), ledger.whole)
    spare, spare_price, needed, needed_price = NONE, limit, NONE, limit
    for rank in range(ledger.records[around].neighbours):
        record = wide(ledger.neighbours[around, rank])
        if is_member(ledger, record, short) or record == trial.changes[0].link >> 1:
            continue
        for link in range(2 * record, 2 * record + 1 + (ledger.extra > 0)):
            source, amount = wide(ledger.links[link].cluster), units(ledger, link)
            is_spare = source == NONE or slack(ledger, source) >= amount
            if not (is_spare or may_eject):
                continue
            price = change_price(ledger, record, short, amount)
            if source != NONE:
                price += change_price(ledger, record, source, -amount)
            if amount < missing and price > 0:
                price *= missing / amount  # It takes so many like it to fill the hole.
            if is_spare and price < spare_price:
                spare, spare_price = link, price
            if price < needed_price:
                needed, needed_price = link, price
    return needed if spare == NONE else spare


@inlined
def settle(ledger: Ledger, trial: Trial, is_cheap: bool) -> bool:
    """Keep the move if it is cheap and leaves every cluster diverse; otherwise undo it."""
    counts, is_kept = trial.counts[0], is_cheap
    for side in range(2 * counts.changes if is_cheap and ledger.diversity > 1 else 0):
        cluster = trial.changes[side >> 1].source if side & 1 else trial.changes[side >> 1].target
        if cluster != NONE and ledger.clusters[cluster].weight:
            is_kept &= is_diverse(ledger, cluster)
    for entry in range(0 if is_kept else counts.changes):
        change = trial.changes[counts.changes - 1 - entry]
        relink(ledger, change.link, change.source)
    for entry in range(counts.changes):
        cluster = trial.changes[entry].source if is_kept else trial.changes[entry].target
        if (
            cluster != NONE
            and ledger.clusters[cluster].bound
            and not ledger.clusters[cluster].weight
        ):
            ledger.clusters[cluster].bound = 0
            trial.vacancies[counts.vacancies] = cluster
            counts.vacancies += 1
    counts.changes = 0
    return is_kept


@inlined
def recenter_price(ledger: Ledger, cluster: int, record: int) -> float:
    """What it costs to make a record the center of a cluster."""
    space, price = ledger.space, 0.0
    link = wide(ledger.clusters[cluster].first_link)
    while link != NONE:
        change = cost(space, space.points, link >> 1, space.points, record)
        change -= cost(space, space.points, link >> 1, ledger.centers, cluster)
        price += change * (units(ledger, link) / ledger.whole)
        link = wide(ledger.links[link].next)
    return price
