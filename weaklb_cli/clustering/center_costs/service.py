"""Each record's two cheapest open centers: all that is needed to price an open, close or swap."""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, SmallInts
from weaklb_cli.compiled import inlined

NOBODY = -1
# A move must gain this share of the sums that it changes, so that rounding cannot cause a cycle.
TOLERANCE = 1e-11


class Service(NamedTuple):
    """Arrays per center have a spare last entry, which takes the bookkeeping for NOBODY."""

    first: SmallInts
    second: SmallInts
    first_cost: Floats
    second_cost: Floats
    closing_loss: Floats  # Per center: what its records would pay more without it.
    relief: Floats  # Per center: how much of that loss the candidate being priced takes away.
    penalty: float  # What a record pays to NOBODY.
    masses: Floats  # They multiply what records gain and lose. Empty if all weigh 1.

    @classmethod
    def empty(
        cls, records: int, centers: int, penalty: float, masses: Floats | None = None
    ) -> "Service":
        first, second = np.full((2, records), NOBODY, np.int32)
        first_cost, second_cost = np.full((2, records), penalty)
        losses, relief = np.zeros((2, centers + 1))
        return cls(
            first,
            second,
            first_cost,
            second_cost,
            losses,
            relief,
            penalty,
            np.empty(0) if masses is None else masses,
        )


@inlined
def mass(service: Service, record: int) -> float:
    return service.masses[record] if len(service.masses) else 1.0


@inlined
def offer(service: Service, record: int, center: int, cost: float) -> None:
    """Tell a record of an open center."""
    if cost >= service.second_cost[record]:
        return
    _book_loss(service, record, -1.0)
    if cost < service.first_cost[record]:
        service.second[record] = service.first[record]
        service.second_cost[record] = service.first_cost[record]
        service.first[record], service.first_cost[record] = center, cost
    else:
        service.second[record], service.second_cost[record] = center, cost
    _book_loss(service, record, 1.0)


@inlined
def forget(service: Service, record: int) -> None:
    """Leave a record unserved, until the open centers are offered to it again."""
    _book_loss(service, record, -1.0)
    service.first[record] = service.second[record] = NOBODY
    service.first_cost[record] = service.second_cost[record] = service.penalty


@inlined
def opening_gain(service: Service, record: int, cost: float) -> float:
    """What a record saves if a candidate at this cost opens. Also adds to `relief`."""
    first_cost = service.first_cost[record]
    relief = service.second_cost[record] - max(cost, first_cost)
    service.relief[service.first[record]] += max(relief, 0.0) * mass(service, record)
    return max(first_cost - cost, 0.0) * mass(service, record)


@inlined
def _book_loss(service: Service, record: int, sign: float) -> None:
    loss = service.second_cost[record] - service.first_cost[record]
    service.closing_loss[service.first[record]] += sign * loss * mass(service, record)
