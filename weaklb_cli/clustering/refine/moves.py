"""Moves of several links. Each is made on trial, logged, and undone if it costs too much.

A move returns its change in cost, or infinity if it found no way to meet the bounds.
"""

import math
from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Ints
from weaklb_cli.clustering.refine.ledger import (
    NONE,
    Ledger,
    change_price,
    is_diverse,
    is_member,
    place_center,
    relink,
    slack,
    units,
)
from weaklb_cli.compiled import inlined, routine
from weaklb_cli.geometry.space import cost

LARGEST_REBUILT = 64  # Records in a cluster that one move may found, dissolve or recenter.
_CHAIN_LENGTH = 3
_LOG_LENGTH = 4 * LARGEST_REBUILT


class Log(NamedTuple):
    links: Ints
    sources: Ints  # Where each link pointed before.
    length: Ints  # One number.

    @classmethod
    def empty(cls) -> "Log":
        links, sources = np.empty((2, _LOG_LENGTH), np.int64)
        return cls(links, sources, np.zeros(1, np.int64))


@inlined
def attempt(ledger: Ledger, log: Log, link: int, target: int) -> float:
    log.links[log.length[0]], log.sources[log.length[0]] = link, ledger.links[link].cluster
    log.length[0] += 1
    return relink(ledger, np.int64(link), np.int64(target))


@routine
def settle(ledger: Ledger, log: Log, is_cheap: bool) -> bool:
    """Keep the logged changes if they are cheap and leave every cluster diverse; else undo them."""
    if is_cheap and ledger.diversity > 1:
        for entry in range(log.length[0]):
            for cluster in (log.sources[entry], np.int64(ledger.links[log.links[entry]].cluster)):
                if cluster != NONE and ledger.clusters[cluster].weight:
                    is_cheap &= is_diverse(ledger, cluster)
    if not is_cheap:
        for entry in range(log.length[0] - 1, -1, -1):
            relink(ledger, log.links[entry], log.sources[entry])
    log.length[0] = 0
    return is_cheap


@routine
def shift_and_refill(ledger: Ledger, log: Log, link: int, target: int, budget: float) -> float:
    """Move a link, and fill the hole from a neighbour, whose own hole is filled in turn."""
    short = np.int64(ledger.links[link].cluster)
    price = attempt(ledger, log, link, target)
    for step in range(_CHAIN_LENGTH):
        if slack(ledger, short) >= 0:
            return price
        around = ledger.clusters[short].first_link
        if around == NONE:
            break
        is_last = step == _CHAIN_LENGTH - 1
        recruit, recruit_price = _best_recruit(
            ledger, log, short, np.int64(around >> 1), is_last, budget - price
        )
        if recruit == NONE:
            break
        source = ledger.links[recruit].cluster
        price += attempt(ledger, log, recruit, short)
        if source != NONE and slack(ledger, short) >= 0:
            short = np.int64(source)
        elif source != NONE and slack(ledger, source) < 0:
            break
    else:
        if slack(ledger, short) >= 0:
            return price
    return math.inf


@routine
def found(ledger: Ledger, log: Log, record: int, cluster: int) -> float:
    """Open an empty cluster at a record, and fill it with what its neighbours can spare."""
    place_center(ledger, cluster, record)
    donor = np.int64(ledger.links[2 * record].cluster)
    price = attempt(ledger, log, 2 * record, cluster)
    for short in (cluster, donor):
        while slack(ledger, short) < 0:
            recruit, around = NONE, ledger.clusters[short].first_link
            while recruit == NONE and around != NONE and log.length[0] < LARGEST_REBUILT:
                recruit, _ = _best_recruit(
                    ledger, log, short, np.int64(around >> 1), True, math.inf
                )
                around = ledger.links[around].next
            if recruit == NONE:
                return math.inf
            price += attempt(ledger, log, recruit, short)
    return price


@routine
def dissolve(ledger: Ledger, log: Log, cluster: int) -> float:
    """Empty a cluster: each record that has no other goes to the best one nearby."""
    price = 0.0
    while ledger.clusters[cluster].first_link != NONE:
        link = ledger.clusters[cluster].first_link
        record = link >> 1
        if ledger.records[record].neighbours == NONE or log.length[0] >= _LOG_LENGTH - 1:
            return math.inf
        target = ledger.links[link ^ 1].cluster
        if target != NONE:
            price += attempt(ledger, log, link | 1, NONE)
            if link & 1:
                continue
        else:
            least = math.inf
            for rank in range(ledger.records[record].neighbours):
                home = ledger.links[2 * ledger.neighbours[record, rank]].cluster
                if home != cluster:
                    home_price = change_price(ledger, record, home, ledger.whole)
                    if home_price < least:
                        target, least = home, home_price
            if target == NONE:
                return math.inf
        price += attempt(ledger, log, link, target)
    return price


@routine
def recenter_price(ledger: Ledger, cluster: int, record: int) -> float:
    """What it costs to make a record the center of a cluster."""
    space, price = ledger.space, 0.0
    link = ledger.clusters[cluster].first_link
    while link != NONE:
        change = cost(space, space.points, link >> 1, space.points, record)
        change -= cost(space, space.points, link >> 1, ledger.centers, cluster)
        price += change * (units(ledger, link) / ledger.whole)
        link = ledger.links[link].next
    return price


@routine
def _best_recruit(
    ledger: Ledger, log: Log, cluster: int, around: int, must_be_spare: bool, budget: float
) -> tuple[int, float]:
    """The link of one of a record's neighbours that is cheapest to point at a short cluster."""
    best, least = NONE, budget
    spare_best, spare_least = NONE, budget
    missing = -slack(ledger, cluster)
    for rank in range(ledger.records[around].neighbours):
        record = ledger.neighbours[around, rank]
        if is_member(ledger, record, cluster) or (log.links[0] >> 1) == record:
            continue
        for link in range(2 * record, 2 * record + 1 + (ledger.extra > 0)):
            source, amount = ledger.links[link].cluster, units(ledger, link)
            is_spare = source == NONE or slack(ledger, source) >= amount
            if must_be_spare and not is_spare:
                continue
            price = change_price(ledger, record, cluster, amount)
            if source != NONE:
                price += change_price(ledger, record, source, -amount)
            if amount < missing and price > 0:
                price *= min(missing, ledger.whole) / amount
            if price < least:
                best, least = link, price
            if is_spare and price < spare_least:
                spare_best, spare_least = link, price
    if spare_best != NONE and budget < math.inf:
        return spare_best, spare_least
    return best, least
