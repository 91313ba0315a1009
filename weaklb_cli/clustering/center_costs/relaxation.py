"""The linear program for k-median with center costs, solved to optimality by HiGHS.

Written out, it has a variable and a row for every pair. Here a client j has one variable, its cost
t_j, and for any radius r the row

    t_j + sum over facilities i of max(0, r - c_ij) y_i >= r.

With all radii, t_j is the cost of buying one unit from the nearest shares y, as in the full
program. Few radii and few facilities matter. They are added as pricing shows them to be missing,
until a dual bound of the full program meets the cost.
"""

import itertools
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.clustering.center_costs.client_prices import (
    dual_bound,
    estimate_prices,
    reduced_costs,
)
from weaklb_cli.clustering.center_costs.cost_table import CostTable
from weaklb_cli.errors import DataError
from weaklb_cli.workers import Workers

NEGLIGIBLE = 1e-9
_ACCURACY = 1e-7  # That of HiGHS, in units of a client's mean cost.
_EXTRA_FACILITIES = 50  # Added in a round, beyond the number that the starting solution opens.
_FIRST_RADII = (0.9, 1.1)  # Times the estimated price.
_LONGEST_RADIUS = 100  # Times the cost of the whole starting solution: HiGHS refuses huge numbers.
_FIRST_PIVOTS = 500


class Relaxation(NamedTuple):
    shares: Floats  # y: how far each facility is open.
    cost: float
    bound: float  # No shares cost less.


def serve(connection: Floats, shares: Floats) -> Floats:
    """x: the part of each client that each facility serves, the nearest facilities first."""
    order = np.argsort(connection, axis=0, kind="stable")
    bought = np.minimum(1.0, np.cumsum(shares[order], axis=0))
    served = np.empty_like(connection)
    np.put_along_axis(served, order, np.diff(bought, axis=0, prepend=0.0), axis=0)
    return np.where(served > NEGLIGIBLE, served, 0.0)


def solve_relaxation(table: CostTable, start: Ints, workers: Workers) -> Relaxation:
    """`start` is any solution. A good one saves time, and changes nothing else."""
    unit = table.total(start) / table.connection.shape[1]
    if unit == 0:
        return Relaxation(np.bincount(start, minlength=len(table.rows)).astype(float), 0.0, 0.0)
    scaled = table._replace(opening=table.opening / unit, connection=table.connection / unit)
    shares, cost, bound = _solve_scaled(scaled, start, workers)
    return Relaxation(shares, cost * unit, bound * unit)


def _solve_scaled(table: CostTable, start: Ints, workers: Workers) -> Relaxation:
    program, ceiling = _Program(table), table.total(start)
    batch = len(start) + _EXTRA_FACILITIES
    prices = estimate_prices(table, start)
    promising = np.argsort(reduced_costs(table, prices), kind="stable")[: len(start) + batch]
    program.add_facilities(np.union1d(start, promising[table.opening[promising] <= ceiling]))
    for multiple in _FIRST_RADII:
        program.add_radii(np.arange(len(prices)), multiple * prices)

    for finished in itertools.count():
        workers.progress("Solving the linear program", 1 - 0.75**finished)
        shares, paid, prices, limit_price = program.solve()
        support = np.flatnonzero(shares)
        connection = table.connection[support]
        served = serve(connection, shares[support])
        costs = (served * connection).sum(axis=0)
        reduced = reduced_costs(table, prices)
        cost = float(costs.sum() + (table.opening * shares).sum())
        bound = dual_bound(table, prices, reduced)[0]
        if cost - bound <= _ACCURACY * cost:
            break
        underpaying = np.flatnonzero(costs > paid + _ACCURACY)
        reach = np.minimum((connection * (served > 0)).max(axis=0), _LONGEST_RADIUS * ceiling)
        gaining = np.flatnonzero(reduced + limit_price < -_ACCURACY)
        gaining = np.setdiff1d(gaining, program.facilities)
        program.add_facilities(gaining[np.argsort(reduced[gaining], kind="stable")[:batch]])
        if not program.add_radii(underpaying, reach[underpaying]) and not len(gaining):
            break
    return Relaxation(shares, cost, bound)


class _Program:
    """Columns: every t_j, then the y_i so far. Rows: 1 <= sum of y <= k, then the radii so far."""

    def __init__(self, table: CostTable) -> None:
        self.facilities = np.empty(0, np.int64)
        self._table = table
        self._size = size = table.connection.shape[1]
        self._clients, self._radii = np.empty(0, np.int64), np.empty(0)
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("solver", "simplex")
        self._highs.setOptionValue("presolve", "off")
        self._add_columns(np.ones(size), sparse.csr_array((size, 1)))
        self._add_rows(np.ones(1), table.limit, sparse.csr_array((1, size)))

    def add_facilities(self, facilities: Ints) -> None:
        savings = self._savings(facilities, self._clients, self._radii)
        entries = sparse.csr_array(np.column_stack([np.ones(len(facilities)), savings]))
        self._add_columns(self._table.opening[facilities], entries)
        self.facilities = np.append(self.facilities, facilities)

    def add_radii(self, clients: Ints, radii: Floats) -> int:
        """Add the rows that are new, and return their number."""
        known = set(zip(self._clients, self._radii, strict=True))
        is_new = np.array([row not in known for row in zip(clients, radii, strict=True)], bool)
        clients, radii = clients[is_new], radii[is_new]
        own_cost = sparse.eye_array(self._size, format="csr")[clients]
        savings = sparse.csr_array(self._savings(self.facilities, clients, radii).T)
        self._add_rows(radii, np.inf, sparse.hstack([own_cost, savings], format="csr"))
        self._clients = np.append(self._clients, clients)
        self._radii = np.append(self._radii, radii)
        return len(clients)

    def solve(self) -> tuple[Floats, Floats, Floats, float]:
        """The shares, each client's t and price, and the price of the limit on facilities."""
        # Python sees Ctrl-C only between calls. They grow longer, so that restarts cannot cycle.
        for pivots in itertools.count(_FIRST_PIVOTS, 5):
            self._highs.setOptionValue("simplex_iteration_limit", pivots)
            self._highs.run()
            status = self._highs.getModelStatus()
            if status != highspy.HighsModelStatus.kIterationLimit:
                break
        if status != highspy.HighsModelStatus.kOptimal:
            raise DataError(
                f"HiGHS could not solve the linear program ({status.name}). "
                "Use the default, --solver local-search."
            )
        solution = self._highs.getSolution()
        paid, values = np.split(np.array(solution.col_value), [self._size])
        duals = np.array(solution.row_dual)
        shares = np.zeros(len(self._table.rows))
        shares[self.facilities] = np.where(values > NEGLIGIBLE, np.minimum(values, 1.0), 0.0)
        prices = np.bincount(self._clients, duals[1:] * self._radii, self._size)
        return shares, paid, prices.astype(float), -float(duals[0])

    def _savings(self, facilities: Ints, clients: Ints, radii: Floats) -> Floats:
        return np.maximum(0.0, radii - self._table.connection[np.ix_(facilities, clients)])

    def _add_columns(self, costs: Floats, entries: sparse.csr_array) -> None:
        count = len(costs)
        self._highs.addCols(count, costs, np.zeros(count), np.full(count, np.inf), *_parts(entries))

    def _add_rows(self, least: Floats, most: float, entries: sparse.csr_array) -> None:
        self._highs.addRows(len(least), least, np.full(len(least), most, float), *_parts(entries))


def _parts(entries: sparse.csr_array) -> tuple[int, Ints, Ints, Floats]:
    return entries.nnz, entries.indptr, entries.indices, entries.data
