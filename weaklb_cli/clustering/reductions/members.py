"""The links of a solution, listed cluster by cluster."""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Ints, SmallInts, as_ints
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.compiled import kernel


class Members(NamedTuple):
    starts: Ints  # The links of cluster c are starts[c] to starts[c + 1].
    records: SmallInts  # The record of each link.


def list_members(solution: Solution) -> Members:
    sizes = np.bincount(solution.clusters, minlength=solution.cluster_count)
    starts = as_ints(np.concatenate([[0], np.cumsum(sizes)]))
    records = np.empty(len(solution.records), np.int32)
    _distribute(as_ints(solution.records), as_ints(solution.clusters), starts.copy(), records)
    return Members(starts, records)


@kernel
def _distribute(records: Ints, clusters: Ints, next_place: Ints, listed: SmallInts) -> None:
    for link in range(len(records)):
        listed[next_place[clusters[link]]] = records[link]
        next_place[clusters[link]] += 1
