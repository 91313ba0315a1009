"""Changes to a ledger that are made on trial, logged, and undone if they cost too much.

A move begins by shifting a link, founding a cluster or dissolving one. `refill` then mends the
clusters that lack something. Each step returns its change in cost, or infinity if it found no way.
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
    has_rules,
    is_member,
    judge_cluster,
    mass_of,
    relink,
    slack,
    units,
)
from weaklb_cli.clustering.rules.book import Book
from weaklb_cli.compiled import inlined, unless_none, wide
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
    """Recruit records for every cluster of the log that lacks something, but is not empty."""
    price, ejections, side = 0.0, 0, 0
    while side < 2 * trial.counts[0].changes:
        # Under rules the source goes first, since what it takes back often mends the target.
        change = trial.changes[side >> 1]
        short = wide(change.source if side & 1 != has_rules(ledger) else change.target)
        if short == NONE or not ledger.clusters[short].weight:
            side += 1
            continue
        missing, to_beat = -slack(ledger, short), (math.inf, math.inf)
        if missing <= 0:
            if has_rules(ledger) and price < budget:
                to_beat = judge_cluster(ledger.book, ledger, short, wide(NONE))
            if to_beat[0] == math.inf or _is_content(ledger, short, to_beat, budget - price):
                side += 1
                continue
        is_last = missing <= ledger.whole
        limit, may_eject = budget - price if is_last else math.inf, ejections < _EJECTIONS
        # What a rule misses is most like the record that left.
        is_like_leaver = has_rules(ledger) and short == change.source
        around = wide(change.link if is_like_leaver else ledger.clusters[short].first_link) >> 1
        recruit, is_spare = _best_recruit(
            ledger, trial, short, around, is_last & may_eject, limit, to_beat
        )
        if recruit == NONE or trial.counts[0].changes >= MOST_CHANGES:
            return math.inf
        price += shift(ledger, trial, recruit, short)
        ejections += not is_spare
    return price


@inlined
def _is_content(ledger: Ledger, cluster: int, verdict: tuple[float, float], budget: float) -> bool:
    return verdict[0] == 0 and verdict[1] <= max(budget, ledger.surcharges[cluster, 0])


@inlined
def _best_recruit(
    ledger: Ledger,
    trial: Trial,
    short: int,
    around: int,
    may_eject: bool,
    limit: float,
    to_beat: tuple[float, float],
) -> tuple[int, bool]:
    """A link below `limit` near `around`, and whether its own cluster can spare it.

    Those that leave the least shortfall come first, then spare ones, then cheap ones. With its
    price, it must leave a shortfall and surcharge below `to_beat`.
    """
    missing = min(-slack(ledger, short), ledger.whole)
    best, least_lack, is_best_spare, least_price = NONE, math.inf, False, math.inf
    for rank in range(ledger.records[around].neighbours):
        record = wide(ledger.neighbours[around, rank])
        if is_member(ledger, record, short) or record == trial.changes[0].link >> 1:
            continue
        for link in range(2 * record, 2 * record + 1 + (ledger.extra > 0)):
            source, amount = wide(ledger.links[link].cluster), units(ledger, link)
            is_spare = source == NONE or slack(ledger, source) >= amount
            if not (is_spare or may_eject):
                continue
            price, lack = change_price(ledger, record, short, amount), 0.0
            if source != NONE:
                price += change_price(ledger, record, source, -amount)
            if amount < missing and price > 0:
                price *= missing / amount  # It takes so many like it to fill the hole.
            if price >= limit:
                continue
            for is_judged in range(1 + has_rules(ledger)):  # The rules only make a link worse.
                if is_judged:
                    lack, price, is_spare = _judged(
                        ledger.book, ledger, link, short, price, is_spare, to_beat
                    )
                is_better = is_spare if is_spare != is_best_spare else price < least_price
                if not (lack < least_lack or (lack == least_lack and is_better)):
                    break
            else:
                if lack < math.inf and (is_spare or may_eject):
                    best, least_lack, is_best_spare, least_price = link, lack, is_spare, price
    return best, is_best_spare


@unless_none(lambda book, ledger, link, short, price, is_spare, to_beat: (0.0, price, is_spare))
def _judged(
    book: Book,
    ledger: Ledger,
    link: int,
    short: int,
    price: float,
    is_spare: bool,
    to_beat: tuple[float, float],
) -> tuple[float, float, bool]:
    """The shortfall that a recruit leaves, and its price and spareness under the rules."""
    lack, surcharge = judge_cluster(book, ledger, short, link)
    price, source = price + surcharge, wide(ledger.links[link].cluster)
    if lack > to_beat[0] or (lack == to_beat[0] and (lack > 0 or price >= to_beat[1])):
        return math.inf, price, is_spare
    if is_spare and source != NONE:
        source_lack, surcharge = judge_cluster(book, ledger, source, link)
        return lack, price + surcharge - ledger.surcharges[source, 0], source_lack == 0
    return lack, price, is_spare


@unless_none(lambda book, ledger, trial: 0.0)
def added_surcharge(book: Book, ledger: Ledger, trial: Trial) -> float:
    """What the move changes in surcharges. Infinite if it leaves a cluster that breaks a rule."""
    added = 0.0
    for side in range(2 * trial.counts[0].changes):
        change = trial.changes[side >> 1]
        cluster = change.source if side & 1 else change.target
        if cluster != NONE and ledger.surcharges[cluster, 1] == NONE:
            shortfall, ledger.surcharges[cluster, 1] = judge_cluster(
                book, ledger, cluster, wide(NONE)
            )
            if shortfall:
                return math.inf
            added += ledger.surcharges[cluster, 1] - ledger.surcharges[cluster, 0]
    return added


@inlined
def settle(ledger: Ledger, trial: Trial, is_kept: bool) -> None:
    """Keep the move or undo it."""
    counts = trial.counts[0]
    for side in range(2 * counts.changes if has_rules(ledger) else 0):
        cluster = trial.changes[side >> 1].source if side & 1 else trial.changes[side >> 1].target
        if cluster != NONE and ledger.surcharges[cluster, 1] != NONE:
            ledger.surcharges[cluster, 0] = ledger.surcharges[cluster, int(is_kept)]
            ledger.surcharges[cluster, 1] = NONE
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


@inlined
def recenter_price(ledger: Ledger, cluster: int, record: int) -> float:
    """What it costs to make a record the center of a cluster."""
    space, price = ledger.space, 0.0
    link = wide(ledger.clusters[cluster].first_link)
    while link != NONE:
        change = cost(space, space.points, link >> 1, space.points, record)
        change -= cost(space, space.points, link >> 1, ledger.centers, cluster)
        price += change * mass_of(ledger, link >> 1, units(ledger, link))
        link = wide(ledger.links[link].next)
    return price
