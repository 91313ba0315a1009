"""Turns blocks of a solution into ledgers, and back."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from weaklb_cli.arrays import Ints, SmallInts, as_ints
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.refine.ledger import CLUSTER, LINK, NONE, RECORD, Ledger, thread_links
from weaklb_cli.clustering.rules.book import Book, judge_all
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.compiled import kernel
from weaklb_cli.geometry.neighbours import Neighbours

_PROPOSALS = 4  # Per record and sweep, on average.
_MOST_ATTENTION = 50  # Times the average.


class Bookkeeper:
    """Blocks of one round may be opened on several threads at once."""

    def __init__(self, problem: Problem, found: Neighbours, neighbours: int) -> None:
        self._problem, self._neighbours = problem, found.rows[:, :neighbours]
        self._whole, self._extra = 1, int(problem.mode in ("weak", "2-weak"))
        if problem.epsilon is not None:
            self._whole, self._extra = problem.epsilon.denominator, problem.epsilon.numerator
        last = self._neighbours.shape[1] - 1
        # Sparse regions hold most of the cost, so their records get more of the work.
        sparsity = np.sqrt(found.costs[:, last])
        attention = np.minimum(sparsity / (sparsity.mean() or 1), _MOST_ATTENTION)
        self._records = np.zeros(problem.size, RECORD)
        self._records["heat"] = found.costs[:, min(max(1, int(problem.typical_size) - 1), last)]
        self._records["heat"] *= 1 if problem.masses is None else problem.masses
        self._records["attention"] = _PROPOSALS * attention
        # No cluster reaches a bound above the table's size, and counting its units could overflow.
        self._records["bound"] = np.minimum(problem.min_sizes, problem.size + 1) * self._whole
        self._records["row"] = np.arange(problem.size)
        # Each record's block and number there.
        self._places = np.empty((problem.size, 2), np.int32)

    def begin_round(self, solution: Solution) -> None:
        self._link_counts = np.bincount(solution.records)
        self._places[:] = NONE

    def open(self, block: Solution, number: int, room: int) -> Ledger:
        """`room` is how many more clusters the block may found."""
        problem, space = self._problem, self._problem.space
        rows, links = _lay_out_links(block)
        records = np.take(self._records, rows)
        # A record that another block also holds must stay as it is.
        is_free = (links["cluster"] != NONE).reshape(-1, 2).sum(axis=1) == self._link_counts[rows]
        records["neighbours"] = np.where(is_free, 0, NONE)
        self._places[rows[is_free], 0] = number
        self._places[rows[is_free], 1] = np.flatnonzero(is_free)
        neighbours = np.take(self._neighbours, rows, axis=0)
        _localize(neighbours, self._places, number, records)
        clusters, used = np.zeros(block.cluster_count + room, CLUSTER), slice(block.cluster_count)
        clusters["first_link"], clusters["row"][used] = NONE, block.center_rows
        clusters["bound"][used] = problem.min_sizes[block.center_rows] * self._whole
        masses = None if problem.masses is None else problem.masses[rows]
        book = Book.of([rule.take(rows) for rule in problem.rules], masses)
        ledger = Ledger(
            space=space.take(rows),
            number_caps=np.where(np.isinf(space.caps), np.inf, 0.0),
            records=records,
            neighbours=neighbours,
            links=links,
            clusters=clusters,
            centers=np.concatenate([block.centers, np.zeros((room, len(space.caps)))]),
            whole=self._whole,
            extra=self._extra,
            has_means=problem.free_centers and space.has_means,
            masses=np.empty(0) if masses is None else np.append(masses, np.zeros(len(clusters))),
            book=book,
            surcharges=np.tile([0.0, NONE], (len(clusters) if book else 0, 1)),
        )
        if book:
            local = replace(block, records=np.searchsorted(rows, block.records)).members()
            ledger.surcharges[used, 0] = judge_all(book, local, problem.bounds_of(block))[1]
        thread_links(ledger)
        return ledger

    def close(self, ledger: Ledger) -> Solution:
        links = np.flatnonzero(ledger.links["cluster"] != NONE)
        return Solution(
            centers=ledger.centers,
            center_rows=as_ints(ledger.clusters["row"]),
            records=as_ints(ledger.records["row"][links >> 1]),
            clusters=as_ints(ledger.links["cluster"][links]),
            partial=(links & 1 == 1) & (ledger.extra != ledger.whole),
            epsilon=self._problem.epsilon,
        ).without_empty_clusters()


def _lay_out_links(block: Solution) -> tuple[Ints, NDArray[Any]]:
    """The block's records in ascending order, and their links."""
    order = np.argsort(2 * block.records + block.partial, kind="stable")
    link_rows = block.records[order]
    is_first = np.diff(link_rows, prepend=-1) != 0
    places = 2 * (np.cumsum(is_first) - 1) + (block.partial[order] | ~is_first)
    links = np.empty(2 * is_first.sum(), LINK)
    links["cluster"] = NONE
    links["cluster"][places] = block.clusters[order]
    return link_rows[is_first], links


@kernel
def _localize(neighbours: SmallInts, places: SmallInts, block: int, records: NDArray[Any]) -> None:
    """Renumber neighbour lists for one block, leaving out what lies beyond it."""
    for record in range(len(records)):
        if records[record].neighbours == NONE:
            continue
        count = 0
        for rank in range(neighbours.shape[1]):
            row = neighbours[record, rank]
            neighbours[record, count] = places[row, 1]
            count += (places[row, 0] == block) & (row != records[record].row)
        records[record].neighbours = count
