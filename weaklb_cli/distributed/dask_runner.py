"""The passes over a table's pieces, as Dask tasks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pyarrow as pa

from weaklb_cli.distributed.shuffle import shuffle
from weaklb_cli.distributed.tasks import Cluster, fold, task
from weaklb_cli.runner import Addressed, Runner, merged


@dataclass(frozen=True, kw_only=True)
class DaskRunner(Runner):
    cluster: Cluster
    is_distributed = True

    def reduce(self, step: str, tally: Callable[[Any], Any], items: Sequence[Any]) -> Any:
        tallies = [task(_apply, action=tally, to=item) for item in items]
        return self.cluster.fetch_one(step, fold(tallies, merged))

    def regroup(
        self,
        step: str,
        send: Callable[[Any], Addressed],
        items: Sequence[Any],
        edges: Sequence[int],
        tally: Callable[[pa.Table, int], Any],
        close: Callable[[Any, int], Any] | None = None,
    ) -> Any:
        received = shuffle([task(_apply, action=send, to=item) for item in items], edges[-1])
        tallies = [task(_apply, own, action=tally, to=at) for at, own in enumerate(received)]
        groups = [fold(tallies[start:stop], merged) for start, stop in pairwise(edges)]
        if close:
            groups = [task(_apply, own, action=close, to=at) for at, own in enumerate(groups)]
        return self.cluster.fetch_one(step, fold(groups, merged))


def _apply(*results: Any, action: Callable[..., Any], to: Any) -> Any:
    return action(*results, to)
