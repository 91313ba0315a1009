"""What a cluster gives away about a sensitive column: distinct l-diversity and t-closeness."""

from typing import Any

import numpy as np

from weaklb_cli.arrays import Floats, Ints, as_floats
from weaklb_cli.audit.links import Links


def measure_sensitive(links: Links, codes: Ints, is_ordered: bool) -> dict[str, Any]:
    """`codes` count from 0. Records weigh by their amounts within a cluster, and 1 in the table."""
    overall = np.bincount(codes) / len(codes)
    pairs, pair_of_link = np.unique(
        links.clusters * len(overall) + codes[links.records], return_inverse=True
    )
    clusters, levels = np.divmod(pairs, len(overall))
    weights = np.bincount(pair_of_link, links.amounts)
    shares = weights / np.bincount(clusters, weights)[clusters]
    distances = _ordered_distances if is_ordered else _unordered_distances
    closeness = distances(clusters, levels, shares, overall)
    diversity = np.bincount(clusters)
    return {
        "l_diversity": int(diversity.min()),
        "t_closeness": float(np.clip(closeness.max(), 0, 1)),
        "ordered": is_ordered,
        "clusters_with_one_value": int((diversity == 1).sum()),
        "records_with_one_value": int(links.sizes[diversity == 1].sum()),
    }


def _unordered_distances(clusters: Ints, levels: Ints, shares: Floats, overall: Floats) -> Floats:
    """The earth mover's distance when all values are 1 apart: the share that is in excess."""
    return as_floats(np.bincount(clusters, np.maximum(shares - overall[levels], 0)))


def _ordered_distances(clusters: Ints, levels: Ints, shares: Floats, overall: Floats) -> Floats:
    """The same with ranks spread from 0 to 1: the area between two cumulative distributions.

    A cluster's is flat from each of its levels to the next, so prefix sums of the table's give
    each stretch's area without visiting the levels in between.
    """
    is_first = np.diff(clusters, prepend=-1) > 0
    running = np.cumsum(shares)
    heights = running - (running - shares)[is_first][clusters]
    ends = np.where(np.roll(is_first, -1), len(overall), np.roll(levels, -1))
    cumulative = np.cumsum(overall)
    areas = np.concatenate([[0.0], np.cumsum(cumulative)])
    crossings = np.clip(np.searchsorted(cumulative, heights), levels, ends)
    below = heights * (crossings - levels) - (areas[crossings] - areas[levels])
    above = areas[ends] - areas[crossings] - heights * (ends - crossings)
    before_first = areas[levels[is_first]]
    return (before_first + np.bincount(clusters, below + above)) / max(len(overall) - 1, 1)
