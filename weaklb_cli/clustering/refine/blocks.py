"""Cutting a solution into blocks of neighbouring clusters that threads refine on their own."""

from dataclasses import replace

import numpy as np

from weaklb_cli.arrays import Floats, Ints, least_flags
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.geometry.space import Space, link_costs

_DIRECTION_SAMPLE = 8


def cluster_blocks(
    space: Space, centers: Floats, halvings: int, generator: np.random.Generator
) -> list[Ints]:
    """Up to 2^halvings groups. The cuts are random, so that no border stays from round to round."""
    groups = [np.arange(len(centers))]
    for _ in range(halvings):
        groups = [half for group in groups for half in _halve(space, centers, group, generator)]
    return groups


def cut_into_blocks(
    space: Space, solution: Solution, halvings: int, generator: np.random.Generator
) -> list[Solution]:
    groups = cluster_blocks(space, solution.centers, halvings, generator)
    block_of = np.empty(solution.cluster_count, np.uint16)
    place = np.empty_like(groups[0], shape=solution.cluster_count)
    for block, group in enumerate(groups):
        block_of[group], place[group] = block, np.arange(len(group))
    link_blocks = block_of[solution.clusters]
    stops = np.cumsum(np.bincount(link_blocks, minlength=len(groups)))
    block_links = np.split(np.argsort(link_blocks, kind="stable"), stops[:-1])
    return [
        replace(
            solution,
            centers=solution.centers[group],
            center_rows=solution.center_rows[group],
            records=solution.records[links],
            clusters=place[solution.clusters[links]],
            partial=solution.partial[links],
        )
        for group, links in zip(groups, block_links, strict=True)
    ]


def _halve(
    space: Space, centers: Floats, group: Ints, generator: np.random.Generator
) -> list[Ints]:
    """Split clusters by which of two far-apart centers they lean to."""
    if len(group) < 2:
        return [group]
    among = space.at(centers)
    sample = generator.choice(group, _DIRECTION_SAMPLE)
    poles = (
        sample[0],
        sample[link_costs(among, sample, centers, np.full_like(sample, sample[0])).argmax()],
    )
    near, far = (link_costs(among, group, centers, np.full_like(group, pole)) for pole in poles)
    is_near = least_flags(near - far, len(group) // 2)
    return [group[is_near], group[~is_near]]
