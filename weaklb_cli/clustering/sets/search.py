"""Finds the sets that cost less than their members' prices, by branch and bound.

A set's *slack* is its cost, plus what the cuts charge it, minus its prices. It is searched for from
its dearest site. A set of s records costs at least the sum over its pairs divided by s. So each
candidate has a *key*, the least that it can add, and the least keys bound a branch. docs/bounds.md
shows why larger sets than B need a look only where a cut protects their parts.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, Ints, SmallInts, as_ints
from weaklb_cli.clustering.sets.sites import Sites
from weaklb_cli.compiled import inlined, kernel, routine, wide
from weaklb_cli.geometry.reach import Found, cell_reaches, find_reaching
from weaklb_cli.geometry.space import Space, gap
from weaklb_cli.geometry.tree import Tree
from weaklb_cli.workers import Workers

NO_SITE = -1  # Pads a set.
_MOST_CANDIDATES = 1 << 18  # A rare category reaches most of a table.
_TASK_SIZE = 256
_MOST_TASKS = 64
_BAND_SIZE, _MOST_BANDS = 2000, 12
# Past its looks a search concedes this share of the worst case, and then ever more.
_FIRST_CONCESSION, _CONCESSION_GROWTH, _CONCESSIONS_PER_BUDGET = 0.01, 1.4, 8


class Charges(NamedTuple):
    """Site x is in the cuts `cuts[starts[x]:starts[x + 1]]`."""

    starts: Ints
    cuts: Ints
    by_count: Floats  # [cut, j]: for a set with j records in it. Starts at 0 and never falls.


class Findings(NamedTuple):
    members: SmallInts  # [site, kept, place]
    slacks: Floats  # [site, kept], or the margin where nothing was found.
    costs: Floats  # 0 where nothing was found.
    rebates: Floats  # After a proof, no set has negative slack at the prices less these.
    looks: Ints


class _Terms(NamedTuple):
    min_size: int
    copies: Ints
    halves: Floats
    prices: Floats
    most_looks: Ints


class _Path(NamedTuple):
    """Row p describes the branch with p members chosen."""

    sites: SmallInts  # The candidates, a copy at a time,
    sums: Floats  # their costs to the chosen,
    keys: Floats
    counts: Ints  # and how many they are.
    pairs: Floats  # Among the chosen: the cost of all pairs, and all prices.
    paid: Floats
    surplus: Floats  # The least that their categories will cost beyond the pairs.
    chosen: Ints
    least: Floats  # Room for the least keys,
    inside: Ints  # and for counting a set's records in each cut.


def find_sets(
    sites: Sites,
    prices: Floats,
    charges: Charges,
    margin: float,
    usual_looks: float,
    workers: Workers,
    *,
    among: SmallInts | None = None,
    stride: int = 1,
    kept: int = 4,
) -> Findings:
    """For each site the `kept` sets of least slack, if that is below `margin` times its price.

    It is a proof, unless `among` lists the only partners to try or a `stride` skips sites.
    """
    size, count, space = sites.min_size, sites.count, sites.index.space
    width = 2 * size - 1 if len(charges.cuts) else size
    slacks = np.repeat(margin * np.maximum(prices, 0)[:, None], kept, axis=1)
    members = np.full((count, kept, width), NO_SITE, np.int32)
    results = Findings(
        members, slacks, np.zeros_like(slacks), np.zeros(count), np.zeros(count, np.int64)
    )
    stakes = np.maximum(prices, 0) * sites.copies  # Giving up costs most where they are high.
    most_looks = as_ints(usual_looks * (1 + stakes / (stakes.mean() or 1)) / 2)
    terms = _Terms(size, sites.copies, sites.halves, prices, most_looks)
    tree = sites.index.tree(workers)
    lists = np.empty((count, 0), np.int32) if among is None else among
    room = min(_MOST_CANDIDATES, len(sites.of_record), (lists.shape[1] or count) * width)

    def search(reaches: Floats, roots: Ints) -> None:
        counts, chosen = np.zeros((2, width + 1), np.int64)
        pairs, paid, surplus, least = np.zeros((4, width + 1))
        sums, keys = np.empty((2, width + 1, room))
        inside = np.zeros(len(charges.by_count), np.int64)
        candidates = np.empty((width + 1, room), np.int32)
        path = _Path(candidates, sums, keys, counts, pairs, paid, surplus, chosen, least, inside)
        found = Found.for_records(count)
        _search_from(space, tree, reaches, lists, terms, charges, roots, found, path, results)

    # A dear site reaches far, so the tree leaves out those that are dearer than a band of roots.
    roots = np.argsort(prices, kind="stable")[min(stride, count) // 2 :: stride]
    bands = 1 if among is not None else min(_MOST_BANDS, 1 + len(roots) // _BAND_SIZE)
    reach = size * prices - sites.halves[:, size - 2]
    for band in np.array_split(roots, bands):
        reaches = cell_reaches(tree, np.where(prices <= prices[band[-1]], reach, -np.inf))
        tasks = np.array_split(np.sort(band), min(1 + len(band) // _TASK_SIZE, _MOST_TASKS))
        workers.map(partial(search, reaches), tasks)
    return results


@kernel
def _search_from(
    space: Space,
    tree: Tree,
    reaches: Floats,
    lists: SmallInts,
    terms: _Terms,
    charges: Charges,
    roots: Ints,
    found: Found,
    path: _Path,
    results: Findings,
) -> None:
    size = terms.min_size
    for root in roots:
        if terms.prices[root] <= 0:
            continue
        allowed = terms.prices[root] + results.slacks[root, 0]  # For the sum of B - 1 keys.
        ceiling, keys = allowed / (size - 1), 0.0
        # Some key must be below its even share. The least keys then limit the largest.
        for attempt in range(2):
            if lists.shape[1]:
                count, ceiling = lists.shape[1], np.inf
                for place in range(count):
                    site = wide(lists[root, place])
                    found.rows[place] = site
                    found.costs[place] = gap(space, space.points, root, space.points, site)
            else:
                point = space.points[root]
                count = find_reaching(space, tree, reaches, point, size * ceiling, found)
            results.looks[root] += count
            fits = _enlist(terms, root, found, count, ceiling, path)
            keys = _total(path.least, size - 1)
            needed = allowed - keys + path.least[size - 2]
            if attempt or keys >= allowed or needed <= ceiling:
                break
            ceiling = needed
        if keys < allowed:
            worst = max(terms.prices[root] - keys, 0.0)
            rebate = _branch(space, terms, charges, root, worst, path, results) if fits else worst
            results.rebates[root] = min(rebate, worst)


@routine
def _enlist(
    terms: _Terms, root: int, found: Found, count: int, ceiling: float, path: _Path
) -> bool:
    """Make the cheaper sites the root's candidates, if they fit, and note their least keys."""
    size, prices, total, room = terms.min_size, terms.prices, 0, path.keys.shape[1]
    path.least[:] = ceiling
    for place in range(count):
        site = found.rows[place]
        if prices[site] < prices[root] or (prices[site] == prices[root] and site >= root):
            key = (found.costs[place] + terms.halves[site, size - 2]) / size - prices[site]
            for _ in range(min(terms.copies[site] - (site == root), len(path.least) - 2)):
                _keep_least(path.least, size - 1, key)
                if total < room:
                    path.sites[1, total], path.keys[1, total] = site, key
                    path.sums[1, total] = found.costs[place]
                total += 1
    path.counts[1], path.chosen[0], path.paid[1] = total, root, prices[root]
    return total <= room


@inlined
def _total(values: Floats, count: int) -> float:
    total = 0.0
    for place in range(count):
        total += values[place]
    return total


@inlined
def _keep_least(least: Floats, count: int, key: float) -> None:
    place = count - 1
    if key < least[place]:
        while place and key < least[place - 1]:
            least[place] = least[place - 1]
            place -= 1
        least[place] = key


@routine
def _branch(
    space: Space,
    terms: _Terms,
    charges: Charges,
    root: int,
    worst: float,
    path: _Path,
    results: Findings,
) -> float:
    """The root's rebate. Each branch first takes its candidate of least key, and then bars it."""
    size, slacks, least = terms.min_size, results.slacks[root], path.least
    depth, looks, patience, conceded, limit = 1, 0, terms.most_looks[root], 0.0, slacks[0]
    while depth:
        if looks > patience:
            patience += terms.most_looks[root] // _CONCESSIONS_PER_BUDGET
            conceded = max(_CONCESSION_GROWTH * conceded, _FIRST_CONCESSION * worst)
            limit = min(limit, -conceded)
        missing, keys, best = max(size - depth, 1), path.keys[depth], 0
        least[:missing] = np.inf
        for place in range(path.counts[depth]):
            best = place if keys[place] < least[0] else best
            _keep_least(least, missing, keys[place])
        looks += path.counts[depth] + size
        spare = limit if depth < size else min(limit, 0.0)
        spare += path.paid[depth] - path.pairs[depth] / (depth + missing) - _total(least, missing)
        spare -= path.surplus[depth]
        if not spare > 0:
            depth -= 1
            continue
        site = path.chosen[depth] = path.sites[depth, best]
        path.pairs[depth + 1] = path.pairs[depth] + path.sums[depth, best]
        path.paid[depth + 1] = path.paid[depth] + terms.prices[site]
        members, goes_on = path.chosen[: depth + 1], depth + 1 < size
        if space.numbers < space.columns:
            path.surplus[depth + 1] = _least_cost_of_modes(space, members, max(size, depth + 2))
        if not goes_on:
            cost = path.pairs[depth + 1] / len(members) + _cost_of_modes(space, members)
            charge, plain = _charge(charges, members, path.inside), cost - path.paid[depth + 1]
            looks += size * len(members)
            if plain + charge < limit:
                limit = min(limit, _keep_set(results, root, members, cost, plain + charge))
            # Only a set that a cut alone protects can be part of a least violated larger one.
            goes_on = charge > 0 and plain < min(limit, 0.0) and len(members) < 2 * size - 1
        _take(space, terms, path, depth, best, least[missing - 1] + spare, goes_on)
        depth += goes_on
    results.looks[root] += looks
    for slack in slacks:
        conceded = max(conceded, -slack)
    return conceded


@inlined
def _take(
    space: Space, terms: _Terms, path: _Path, depth: int, best: int, ceiling: float, goes_on: bool
) -> None:
    """Hand the candidates with keys below `ceiling` down, and keep those of other sites."""
    sites, sums, keys = path.sites[depth], path.sums[depth], path.keys[depth]
    taken, kept, handed = wide(sites[best]), 0, 0
    missing = max(terms.min_size - depth - 1, 1)
    share = 1 / (depth + 1 + missing)
    keys[best] = np.inf
    for place in range(path.counts[depth]):
        site, key = wide(sites[place]), keys[place]
        sites[kept], sums[kept], keys[kept] = site, sums[place], key
        if key < ceiling:
            if goes_on:
                total = sums[place] + gap(space, space.points, taken, space.points, site)
                key = (total + terms.halves[site, missing - 1]) * share - terms.prices[site]
                path.sites[depth + 1, handed], path.sums[depth + 1, handed] = site, total
                path.keys[depth + 1, handed] = key
                handed += 1
            kept += site != taken
    path.counts[depth], path.counts[depth + 1] = kept, handed


@routine
def _cost_of_modes(space: Space, members: Ints) -> float:
    """What the most frequent categories cost beyond their share of the pairs."""
    total, size = 0.0, len(members)
    for column in range(space.numbers, space.columns):
        most, mismatches = _agreement(space, members, column)
        total += space.caps[column] ** 2 * (size - most - mismatches / (2 * size))
    return total


@routine
def _least_cost_of_modes(space: Space, members: Ints, size: int) -> float:
    """The same for a set of `size` that holds these, of which m differ from the most frequent."""
    total = 0.0
    for column in range(space.numbers, space.columns):
        m = len(members) - _agreement(space, members, column)[0]
        total += space.caps[column] ** 2 * m * (m + 1) / (2 * size)
    return total


@inlined
def _agreement(space: Space, members: Ints, column: int) -> tuple[int, int]:
    """How many have the most frequent value, and how many ordered pairs differ."""
    most, mismatches = 0, 0
    for one in members:
        equal = 0
        for other in members:
            equal += space.points[one, column] == space.points[other, column]
        most, mismatches = max(most, equal), mismatches + len(members) - equal
    return most, mismatches


@routine
def _charge(charges: Charges, members: Ints, inside: Ints) -> float:
    total = 0.0
    for site in members:
        for cut in charges.cuts[charges.starts[site] : charges.starts[site + 1]]:
            inside[cut] += 1
    for site in members:
        for cut in charges.cuts[charges.starts[site] : charges.starts[site + 1]]:
            total += charges.by_count[cut, inside[cut]]
            inside[cut] = 0
    return total


@routine
def _keep_set(results: Findings, root: int, members: Ints, cost: float, slack: float) -> float:
    """Replace the kept set of most slack, and return the most slack that is then kept."""
    slacks, loosest = results.slacks[root], 0
    for kept in range(len(slacks)):
        loosest = kept if slacks[kept] > slacks[loosest] else loosest
    slacks[loosest], results.costs[root, loosest] = slack, cost
    for place in range(results.members.shape[2]):
        results.members[root, loosest, place] = members[place] if place < len(members) else NO_SITE
    for other in slacks:
        slack = max(slack, other)
    return slack
