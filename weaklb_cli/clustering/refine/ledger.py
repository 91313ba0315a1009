"""A clustering that compiled code can change one link at a time, and price in O(columns).

Record x has two links: 2x, of amount 1, and 2x + 1, which may share it with a second cluster.
Weights and bounds are counted in whole units, so that sums of epsilon are exact.

Where centers are means they follow every change, and prices include what that saves. Any other
center stays put while links change, so a price is the true change at the present centers.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from weaklb_cli.arrays import Floats, SmallInts
from weaklb_cli.clustering.rules.book import Book, judge
from weaklb_cli.compiled import inlined, kernel, routine, unless_none, wide
from weaklb_cli.geometry.space import Space, cost

NONE = -1
_LEAST_SHARE = 1e-9

LINK = np.dtype([("cluster", "i4"), ("next", "i4"), ("previous", "i4")])
CLUSTER = np.dtype([("weight", "i8"), ("bound", "i8"), ("first_link", "i4"), ("row", "i4")])
RECORD = np.dtype(
    [
        ("heat", "f8"),  # The scale of the costs around it.
        ("bound", "i8"),  # Of a cluster that it is the center of.
        ("attention", "f4"),  # Proposals per sweep.
        ("neighbours", "i4"),  # How many are listed. NONE pins its links where they are.
        ("row", "i4"),  # In the whole table.
    ]
)


class Ledger(NamedTuple):
    space: Space
    number_caps: Floats  # The space's caps, with categories left out.
    records: NDArray[Any]
    neighbours: SmallInts
    links: NDArray[Any]
    clusters: NDArray[Any]
    centers: Floats
    whole: int  # Units in an amount of 1,
    extra: int  # and in a second link; 0 where records are not shared.
    has_means: bool
    masses: Floats  # Per record and then per cluster, or empty if all records weigh 1.
    book: Any  # A Book, or None.
    surcharges: Floats  # (clusters, 2): as it stands, and after the move on trial or else NONE.


@inlined
def units(ledger: Ledger, link: int) -> int:
    return ledger.extra if link & 1 else ledger.whole


@inlined
def slack(ledger: Ledger, cluster: int) -> int:
    return ledger.clusters[cluster].weight - ledger.clusters[cluster].bound


@inlined
def is_member(ledger: Ledger, record: int, cluster: int) -> bool:
    first, second = ledger.links[2 * record].cluster, ledger.links[2 * record + 1].cluster
    return (first == cluster) | (second == cluster)


@inlined
def change_price(ledger: Ledger, record: int, cluster: int, change: int) -> float:
    """What it costs to change a record's amount in a cluster by `change` units."""
    points = ledger.space.points
    price = cost(ledger.space, points, record, ledger.centers, cluster)
    if len(ledger.masses):
        mass = mass_of(ledger, record, change)
        if ledger.has_means and ledger.clusters[cluster].weight + change:
            pull = mass / _mass_after(ledger, cluster, mass)
            return mass * (
                price - _numeric_cost(ledger, price, record, ledger.centers, cluster) * pull
            )
        return mass * price
    if ledger.has_means:
        weight = max(ledger.clusters[cluster].weight + change, 1)
        price -= _numeric_cost(ledger, price, record, ledger.centers, cluster) * (change / weight)
    return price * (change / ledger.whole)


@inlined
def mass_of(ledger: Ledger, record: int, amount: int) -> float:
    """What so many units of a record weigh in the cost."""
    return amount / ledger.whole * (ledger.masses[record] if len(ledger.masses) else 1.0)


@inlined
def _mass_after(ledger: Ledger, cluster: int, change: float) -> float:
    """Above 0, even if rounding has eaten the light records that are left."""
    return max(ledger.masses[len(ledger.records) + cluster] + change, _LEAST_SHARE * abs(change))


@inlined
def _numeric_cost(ledger: Ledger, full: float, record: int, points: Floats, row: int) -> float:
    """The part of a cost that a moving mean acts on."""
    space = ledger.space
    if space.numbers == space.columns:
        return full
    numeric = Space(
        space.points,
        ledger.number_caps,
        space.matrix,
        space.numbers,
        space.columns,
        space.metric,
        space.squared,
    )
    return cost(numeric, space.points, record, points, row)


@routine
def relink(ledger: Ledger, link: int, target: int) -> float:
    """Point a link at another cluster, or at NONE. Return the change in cost."""
    links, source, price = ledger.links, wide(ledger.links[link].cluster), 0.0
    if source != NONE:
        if links[link].previous == NONE:
            ledger.clusters[source].first_link = links[link].next
        else:
            links[links[link].previous].next = links[link].next
        if links[link].next != NONE:
            links[links[link].next].previous = links[link].previous
    links[link].cluster = target
    if target != NONE:
        _prepend(ledger, link, target)
    for side in range(2):
        cluster, change = target if side else source, (2 * side - 1) * units(ledger, link)
        if cluster != NONE:
            price += change_price(ledger, link >> 1, cluster, change)
            ledger.clusters[cluster].weight += change
            pull = change / ledger.clusters[cluster].weight
            if len(ledger.masses):
                mass = mass_of(ledger, link >> 1, change)
                total = _mass_after(ledger, cluster, mass) * (ledger.clusters[cluster].weight > 0)
                ledger.masses[len(ledger.records) + cluster], pull = total, mass / total
            if ledger.has_means and ledger.clusters[cluster].weight:
                for column in range(ledger.space.numbers):
                    offset = (
                        ledger.space.points[link >> 1, column] - ledger.centers[cluster, column]
                    )
                    ledger.centers[cluster, column] += pull * offset
    return price


@inlined
def place_center(ledger: Ledger, cluster: int, record: int) -> None:
    ledger.clusters[cluster].row = ledger.records[record].row
    ledger.clusters[cluster].bound = ledger.records[record].bound
    for column in range(ledger.centers.shape[1]):
        ledger.centers[cluster, column] = ledger.space.points[record, column]


@inlined
def has_rules(ledger: Ledger) -> bool:
    return ledger.book is not None


@unless_none(lambda book, ledger, cluster, toggled: (0.0, 0.0))
def judge_cluster(book: Book, ledger: Ledger, cluster: int, toggled: int) -> tuple[float, float]:
    """Its shortfall and surcharge if the link `toggled`, unless NONE, left or joined it."""
    tally, size = book.tally, 0
    link = wide(ledger.clusters[cluster].first_link)
    if toggled != NONE and ledger.links[toggled].cluster != cluster:
        tally.members[0], tally.amounts[0] = toggled >> 1, units(ledger, toggled) / ledger.whole
        size = 1
    while link != NONE:
        tally.members[size], tally.amounts[size] = link >> 1, units(ledger, link) / ledger.whole
        size += link != toggled
        link = wide(ledger.links[link].next)
    if not size:
        return 0.0, 0.0
    return judge(book, size, ledger.clusters[cluster].bound // ledger.whole)


@kernel
def thread_links(ledger: Ledger) -> None:
    """Given only each link's cluster, set up the clusters' weights and lists of links."""
    for link in range(len(ledger.links)):
        cluster = wide(ledger.links[link].cluster)
        if cluster != NONE:
            _prepend(ledger, link, cluster)
            ledger.clusters[cluster].weight += units(ledger, link)
            if len(ledger.masses):
                ledger.masses[len(ledger.records) + cluster] += mass_of(
                    ledger, link >> 1, units(ledger, link)
                )


@inlined
def _prepend(ledger: Ledger, link: int, cluster: int) -> None:
    first = ledger.clusters[cluster].first_link
    ledger.links[link].next, ledger.links[link].previous = first, NONE
    if first != NONE:
        ledger.links[first].previous = link
    ledger.clusters[cluster].first_link = link
