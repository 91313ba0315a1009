"""Work on a table's pieces: a tally of each, merged into one. Dask offers the same two methods."""

import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Ints
from weaklb_cli.workers import Workers

Addressed = tuple[pa.Table, Ints]  # Rows, and the target of each.

_UNSPILLED_BYTES = 64 << 20


class Peak(NamedTuple):
    """A tally of the highest values."""

    values: Any

    def merge(self, other: "Peak") -> "Peak":
        return Peak(np.maximum(self.values, other.values))


def merged(first: Any, later: Any) -> Any:
    """Two tallies as one. Numbers add up, tables and lists are joined, and dicts go by key."""
    if first is None or later is None:
        return later if first is None else first
    if hasattr(first, "merge"):
        return first.merge(later)
    if isinstance(first, dict):
        return type(first)({key: merged(first.get(key), later.get(key)) for key in first | later})
    if isinstance(first, pa.Table):
        return pa.concat_tables([first, later])
    return first + later


def parcels(addressed: Addressed, count: int, *, to_all: bool) -> Iterator[tuple[int, bytes]]:
    """Each target and its rows. `to_all` lets a target without rows learn the columns."""
    table, targets = addressed
    table = table.take(np.argsort(targets, kind="stable"))
    sizes = np.bincount(targets, minlength=count)
    starts = np.cumsum(sizes) - sizes
    for target in range(count) if to_all else np.flatnonzero(sizes).tolist():
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(table.slice(starts[target], sizes[target]))
        yield target, sink.getvalue().to_pybytes()


def unwrapped(contents: Sequence[bytes | pa.Buffer]) -> pa.Table:
    tables = [pa.ipc.open_stream(own).read_all() for own in contents]
    return pa.concat_tables(tables).combine_chunks()


@dataclass(frozen=True)
class Runner:
    """One machine: a loop that holds one piece at a time."""

    workers: Workers = field(default_factory=Workers)  # For use within a piece.
    is_distributed: ClassVar[bool] = False

    def reduce(self, step: str, tally: Callable[[Any], Any], items: Sequence[Any]) -> Any:
        total = None
        for done, item in enumerate(items):
            self.workers.progress(step, done / len(items))
            total = merged(total, tally(item))
        return total

    def regroup(
        self,
        step: str,
        send: Callable[[Any], Addressed],
        items: Sequence[Any],
        edges: Sequence[int],
        tally: Callable[[pa.Table, int], Any],
        close: Callable[[Any, int], Any] | None = None,
    ) -> Any:
        """Tally the rows that reach each target.

        Group g has the targets from `edges[g]` up to `edges[g + 1]`. Their tallies are merged and
        handed to `close`, whose results are merged in turn.
        """
        received = self._delivered(step, send, items, edges[-1])

        def of_group(group: int) -> Any:
            own = range(edges[group], edges[group + 1])
            total = reduce(merged, (tally(next(received), target) for target in own))
            return close(total, group) if close else total

        return self.reduce(step, of_group, range(len(edges) - 1))

    def _delivered(
        self, step: str, send: Callable[[Any], Addressed], items: Sequence[Any], count: int
    ) -> Iterator[pa.Table]:
        if count == 1:
            yield pa.concat_tables([send(item)[0] for item in items]).combine_chunks()
            return
        # The file has no name, so nobody else can open it, and a killed run leaves nothing.
        with tempfile.SpooledTemporaryFile(_UNSPILLED_BYTES) as spill:
            places = defaultdict(list)
            for done, item in enumerate(items):
                self.workers.progress(step, done / len(items))
                for target, content in parcels(send(item), count, to_all=not done):
                    places[target].append((spill.tell(), spill.write(content)))
            for target in range(count):
                contents = []
                for start, size in places[target]:
                    spill.seek(start)
                    contents.append(spill.read(size))
                yield unwrapped(contents)


def spans(size: int, most: int) -> list[tuple[int, int]]:
    """The start and stop of even stretches of at most `most`."""
    count = max(1, -(-size // most))
    return list(pairwise(number * size // count for number in range(count + 1)))
