"""A cluster that lacks something takes records from the clusters nearby, or trades with them."""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, Ints, as_floats, as_ints
from weaklb_cli.clustering.priority_queue import Queue, new_queue, pop, push
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.rules.book import Book, judge
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.compiled import kernel, routine, wide
from weaklb_cli.geometry.space import Space, cost

_END = -1
_SIGNATURES = 1021
_TRADES = 6  # Members that a cluster offers in return for one record, the cheapest first.
# A try reads whole clusters, so a large one gets few and then merges.
_LEAST_TRIES, _TRIED_MEMBERS = 64, 200_000
_ROUNDING = 1e-10  # Below the least difference between two weights, 1e-9.


class Roster(NamedTuple):
    """The links of a solution, in a list for each cluster. Centers stay where they are."""

    book: Book | None
    members: Ints  # Those of the book's tally,
    shares: Floats  # and its amounts.
    centers: Floats
    bounds: Ints
    first_link: Ints
    next_link: Ints
    records: Ints
    amounts: Floats
    clusters: Ints  # Per link. This is the solution's own array.

    @classmethod
    def of(cls, problem: Problem, solution: Solution) -> "Roster":
        book = Book.of(problem.binding_rules)
        roster = cls(
            book,
            book.tally.members if book else np.empty(0, np.int64),
            book.tally.amounts if book else np.empty(0),
            as_floats(solution.centers),
            problem.bounds_of(solution),
            np.full(solution.cluster_count, _END),
            np.empty(len(solution.records), np.int64),
            solution.records,
            solution.amounts,
            solution.clusters,
        )
        _enlist_all(roster)
        return roster


class _Offers(NamedTuple):
    wanted: Queue  # Links of other clusters, by what their move would add to the cost.
    returned: Queue
    signatures: Ints  # Per record. Records that the rules cannot tell apart have the same.
    useless: Ints  # Per signature: the last turn in which such a record did not help.


def recruit(problem: Problem, roster: Roster, lacking: Ints, near: Ints) -> None:
    """Change the roster in place. `near` lists clusters for each that is `lacking`."""
    signatures = np.zeros(problem.size, np.int64)
    for column in roster.book.tally.values.T if roster.book else ():
        signatures = (31 * signatures + np.nan_to_num(column, nan=-1) % 2**31) % _SIGNATURES
    queues = new_queue(len(roster.records)), new_queue(problem.size)
    offers = _Offers(*queues, as_ints(signatures), np.zeros(_SIGNATURES, np.int64))
    _recruit_all(problem.space, roster, lacking, near, offers)


@kernel
def joint_shortfalls(roster: Roster, clusters: Ints, partners: Ints, found: Floats) -> None:
    """What each cluster would lack if it joined each of its partners."""
    for entry in range(len(clusters)):
        for rank in range(partners.shape[1]):
            found[entry, rank] = _shortfall(roster, partners[entry, rank], clusters[entry])


@kernel
def _enlist_all(roster: Roster) -> None:
    for link in range(len(roster.records)):
        cluster = roster.clusters[link]
        roster.next_link[link], roster.first_link[cluster] = roster.first_link[cluster], link


@kernel
def _recruit_all(space: Space, roster: Roster, lacking: Ints, near: Ints, offers: _Offers) -> None:
    turn = 0
    for entry in range(len(lacking)):
        cluster, shortfall = lacking[entry], _shortfall(roster, lacking[entry], wide(_END))
        offers.wanted.size[0], turn = 0, turn + 1
        for other in near[entry]:
            if other != cluster and shortfall:
                _offer(space, roster, other, cluster, offers.wanted)
        tries = _LEAST_TRIES + _TRIED_MEMBERS * near.shape[1] // (offers.wanted.size[0] + 1)
        while shortfall and tries and offers.wanted.size[0]:
            link = pop(offers.wanted)[2]
            signature = offers.signatures[roster.records[link]]
            if offers.useless[signature] == turn:
                continue
            source, tries = roster.clusters[link], tries - 1
            allowed = _shortfall(roster, source, wide(_END))
            if not _move(roster, link, cluster):
                continue
            if _shortfall(roster, cluster, wide(_END)) >= shortfall:
                offers.useless[signature] = turn
            elif _settle(space, roster, cluster, shortfall, source, allowed, offers.returned):
                shortfall, turn = _shortfall(roster, cluster, wide(_END)), turn + 1
                continue
            _move(roster, link, source)


@routine
def _settle(
    space: Space,
    roster: Roster,
    taker: int,
    before: float,
    giver: int,
    allowed: float,
    returned: Queue,
) -> bool:
    """Whether the giver lacks no more than `allowed`, if need be with a record in return."""
    if roster.first_link[giver] != _END and _shortfall(roster, giver, wide(_END)) <= allowed:
        return True
    returned.size[0] = 0
    _offer(space, roster, taker, giver, returned)
    for _ in range(min(_TRADES, returned.size[0])):
        link = pop(returned)[2]
        if _move(roster, link, giver):
            has_gained = _shortfall(roster, taker, wide(_END)) < before
            if has_gained and _shortfall(roster, giver, wide(_END)) <= allowed:
                return True
            _move(roster, link, taker)
    return False


@routine
def _offer(space: Space, roster: Roster, source: int, target: int, queue: Queue) -> None:
    link = roster.first_link[source]
    while link != _END:
        there = cost(space, space.points, roster.records[link], roster.centers, target)
        here = cost(space, space.points, roster.records[link], roster.centers, source)
        push(queue, there - here, float(link), link)
        link = roster.next_link[link]


@routine
def _move(roster: Roster, link: int, target: int) -> bool:
    """False, with no change, if the record is in the target already."""
    other = roster.first_link[target]
    while other != _END:
        if roster.records[other] == roster.records[link]:
            return False
        other = roster.next_link[other]
    other = roster.first_link[roster.clusters[link]]
    if other == link:
        roster.first_link[roster.clusters[link]] = roster.next_link[link]
    else:
        while roster.next_link[other] != link:
            other = roster.next_link[other]
        roster.next_link[other] = roster.next_link[link]
    roster.next_link[link], roster.first_link[target] = roster.first_link[target], link
    roster.clusters[link] = target
    return True


@routine
def _shortfall(roster: Roster, cluster: int, joining: int) -> float:
    """What a cluster lacks in weight and under the rules, with the links of `joining` if any."""
    size, weight = 0, 0.0
    for part in (cluster, joining):
        link = _END if part == _END else roster.first_link[part]
        while link != _END:
            if len(roster.members):
                roster.members[size] = roster.records[link]
                roster.shares[size] = roster.amounts[link]
            size, weight, link = size + 1, weight + roster.amounts[link], roster.next_link[link]
    bound = roster.bounds[cluster]
    missing = bound - weight if bound > weight + _ROUNDING else 0.0
    return missing + judge(roster.book, size, bound)[0]  # type: ignore[arg-type, unused-ignore]
