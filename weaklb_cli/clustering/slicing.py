"""A start in which every cluster has a record from every slice of some order.

This is the idea of Soria-Comas and others for t-closeness. Clusters come from halving all slices
at once along one column, again and again, which takes n log n steps.
"""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, Ints, SmallInts
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.compiled import inlined, kernel
from weaklb_cli.geometry.selection import select
from weaklb_cli.geometry.space import Space

_MOST_DEPTH = 64
_SPREAD_SAMPLE = 32  # Records of each slice.


class _Halving(NamedTuple):
    rows: SmallInts  # Slice by slice. Cluster c gets the c-th equal part of each.
    edges: Ints
    clusters: int
    keys: Floats
    waiting: Ints  # (depth, 2): ranges of clusters.


def sliced(problem: Problem, ranks: Floats, slices: int) -> Solution:
    """Strict, with clusters of at least so many records. Centers are members."""
    count, edges = problem.size // slices, np.arange(slices + 1) * problem.size // slices
    rows = np.argsort(ranks, kind="stable").astype(np.int32)
    waiting = np.empty((_MOST_DEPTH, 2), np.int64)
    _halve_all(problem.space, _Halving(rows, edges, count, np.empty(problem.size), waiting))
    starts = edges[:-1, None] + np.arange(count) * np.diff(edges)[:, None] // count
    clusters = np.repeat(
        np.tile(np.arange(count), slices), np.diff(starts.ravel(), append=problem.size)
    )
    records = rows.astype(np.int64)
    return Solution.at_records(problem.space, records[starts[slices // 2]], records, clusters)


@kernel
def _halve_all(space: Space, state: _Halving) -> None:
    state.waiting[0, 0], state.waiting[0, 1], depth = 0, state.clusters, 1
    while depth:
        depth -= 1
        first, last = state.waiting[depth, 0], state.waiting[depth, 1]
        if last - first < 2:
            continue
        column, middle = _widest_column(space, state, first, last), (first + last) // 2
        for number in range(len(state.edges) - 1):
            start, stop = _place(state, number, first), _place(state, number, last)
            for place in range(start, stop):
                state.keys[place] = space.points[state.rows[place], column]
            select(
                state.keys[start:stop],
                state.rows[start:stop],
                _place(state, number, middle) - start,
            )
        state.waiting[depth, 1] = middle
        state.waiting[depth + 1, 0], state.waiting[depth + 1, 1], depth = middle, last, depth + 2


@inlined
def _place(state: _Halving, number: int, cluster: int) -> int:
    start = state.edges[number]
    return start + cluster * (state.edges[number + 1] - start) // state.clusters


@inlined
def _widest_column(space: Space, state: _Halving, first: int, last: int) -> int:
    """By the spread within slices, since that between them stays in every cluster."""
    widest, largest = 0, -1.0
    for column in range(space.columns):
        spread = 0.0
        for number in range(len(state.edges) - 1):
            start, stop = _place(state, number, first), _place(state, number, last)
            stride = max(1, (stop - start) // _SPREAD_SAMPLE)
            for place in range(start + stride, stop, stride):
                step = (
                    space.points[state.rows[place], column]
                    - space.points[state.rows[place - stride], column]
                )
                spread += min(abs(step), space.caps[column]) ** 2
        if spread > largest:
            widest, largest = column, spread
    return widest
