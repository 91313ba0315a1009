"""Local search among up to about a thousand centers, pricing all swaps of a candidate at once.

This is the idea of FasterPAM (Schubert and Rousseeuw), with opening costs, and with a tree instead
of a distance matrix: a candidate matters only to records nearer to it than to their second center.
"""

import math
from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, Ints, SmallInts
from weaklb_cli.clustering.center_costs.service import (
    NOBODY,
    TOLERANCE,
    Service,
    forget,
    mass,
    offer,
    opening_gain,
)
from weaklb_cli.compiled import kernel, routine
from weaklb_cli.geometry.reach import Found, cell_reaches, find_reaching, update_cell_reaches
from weaklb_cli.geometry.space import Space, cost, cost_matrix
from weaklb_cli.geometry.tree import Tree


class _State(NamedTuple):
    space: Space
    tree: Tree
    opening: Floats  # Per record.
    rows: Ints  # Per slot: the record that is open there, or NOBODY.
    service: Service
    reaches: Floats
    found: Found


class SwapSearch:
    """A set of at most `limit` centers that is improved in place."""

    def __init__(
        self,
        space: Space,
        tree: Tree,
        opening: Floats,
        rows: Ints,
        limit: int,
        masses: Floats | None = None,
    ) -> None:
        # Beyond any cost between two records, by the triangle inequality.
        farthest = cost_matrix(space, space.points[:1]).max()
        farthest = max(farthest, space.matrix.max(initial=0) ** space.alpha)
        penalty = 8 * (farthest + opening[np.isfinite(opening)].max()) or 1.0
        service = Service.empty(space.size, limit, penalty, masses)
        slots = np.append(rows, np.full(limit - len(rows), NOBODY))
        reaches, found = cell_reaches(tree, service.second_cost), Found.for_records(space.size)
        self._state = _State(space, tree, opening, slots, service, reaches, found)
        _reconnect(self._state, NOBODY)

    @property
    def rows(self) -> Ints:
        return self._state.rows[self._state.rows != NOBODY]

    @property
    def assignment(self) -> tuple[SmallInts, Floats]:
        """Per record: a number for its nearest center, and the cost of that."""
        return self._state.service.first, self._state.service.first_cost

    @property
    def cost(self) -> float:
        service = self._state.service
        costs = service.first_cost * service.masses if len(service.masses) else service.first_cost
        return float(costs.sum() + self._state.opening[self.rows].sum())

    def sweep(self, candidates: Ints, allowances: Floats, most_moves: int) -> int:
        """Make each candidate's best move if it adds less than its allowance; count the moves."""
        return _sweep(self._state, candidates, allowances, most_moves)

    def descend(self, candidates: Ints, most_sweeps: int) -> None:
        for _ in range(most_sweeps):
            if not self.sweep(candidates, np.zeros(len(candidates)), len(candidates)):
                break


@kernel
def _sweep(state: _State, candidates: Ints, allowances: Floats, most_moves: int) -> int:
    moves = 0
    for turn in range(len(candidates)):
        moves += _try_candidate(state, candidates[turn], allowances[turn])
        if moves >= most_moves:
            break
    for slot in range(len(state.rows)):
        row = state.rows[slot]
        if row != NOBODY and state.service.closing_loss[slot] < state.opening[row]:
            state.rows[slot] = NOBODY
            _reconnect(state, slot)
            moves += 1
    return moves


@routine
def _try_candidate(state: _State, candidate: int, allowance: float) -> bool:
    space, service, found = state.space, state.service, state.found
    count = find_reaching(space, state.tree, state.reaches, space.points[candidate], 0.0, found)
    gain = 0.0
    for entry in range(count):
        gain += opening_gain(service, found.rows[entry], found.costs[entry])
    best_slot, least_loss, is_open = NOBODY, math.inf, False
    for slot in range(len(state.rows)):
        row, loss = state.rows[slot], 0.0
        if row != NOBODY:
            loss = service.closing_loss[slot] * (1 + TOLERANCE) - service.relief[slot]
            loss -= state.opening[row]
        service.relief[slot] = 0.0
        is_open |= row == candidate
        if loss < least_loss:
            best_slot, least_loss = slot, loss
    if is_open or state.opening[candidate] + least_loss - gain * (1 - TOLERANCE) >= allowance:
        return False
    state.rows[best_slot] = candidate
    for entry in range(count):
        offer(service, found.rows[entry], len(state.rows), found.costs[entry])
    _reconnect(state, best_slot)
    return True


@kernel
def _reconnect(state: _State, changed: int) -> None:
    """Serve anew the records that relied on a slot, and hand it those of the spare slot."""
    space, service, spare = state.space, state.service, len(state.rows)
    for record in range(len(space.points)):
        if service.first[record] == changed or service.second[record] == changed:
            forget(service, record)
            for slot in range(spare):
                row = state.rows[slot]
                if row != NOBODY:
                    link_cost = cost(space, space.points, record, space.points, row)
                    offer(service, record, slot, link_cost)
        elif service.first[record] == spare:
            service.first[record] = changed
        elif service.second[record] == spare:
            service.second[record] = changed
    # Counted afresh, since running sums that once held a penalty have lost their small digits.
    for slot in range(spare):
        service.closing_loss[slot] = 0.0
    for record in range(len(space.points)):
        loss = service.second_cost[record] - service.first_cost[record]
        service.closing_loss[service.first[record]] += loss * mass(service, record)
    update_cell_reaches(state.tree, service.second_cost, state.reaches)
