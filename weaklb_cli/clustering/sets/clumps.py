"""Cuts: a clump of 7 records holds two sets of 3, never the 7/3 that prices alone allow.

Take a group of q * whole + r records, 0 < r < q. A set with j of them fills
    j // q + max(0, j % q - r) / (q - r)
of it. The clusters of a solution fill at most `whole`, plus 1 / (q - r) for each further link.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from weaklb_cli.arrays import Flags, Floats, Ints, as_floats, as_ints
from weaklb_cli.clustering.sets.search import Charges
from weaklb_cli.clustering.sets.sites import Sites
from weaklb_cli.compiled import inlined, kernel, routine

_LARGEST_GROUP = 48
_LEAST_WEIGHT = 0.01
_LEAST_EXCESS = 0.05
_NEW_PER_SITE = 2


@dataclass(frozen=True)
class Cuts:
    groups: sparse.csr_array  # Cuts by sites. A group has all copies of its sites.
    sizes: Ints  # In records.
    moduli: Ints  # q

    @classmethod
    def none(cls, sites: Sites) -> "Cuts":
        return cls(sparse.csr_array((0, sites.count)), *np.zeros((2, 0), np.int64))

    @property
    def wholes(self) -> Ints:
        return self.sizes // self.moduli

    @property
    def per_link(self) -> Floats:
        return 1 / (self.moduli - self.sizes % self.moduli)

    def fills(self, cuts: Ints, counts: Ints) -> Floats:
        wholes, rests = np.divmod(counts, self.moduli[cuts])
        beyond = np.maximum(rests - (self.sizes % self.moduli)[cuts], 0)
        return wholes + beyond * self.per_link[cuts]

    def fills_by_set(self, counts: sparse.csr_array) -> sparse.csr_array:
        """Cuts by sets, from sites by sets."""
        fills = self.groups @ counts
        cuts = np.repeat(np.arange(len(self.sizes)), np.diff(fills.indptr))
        fills.data = self.fills(cuts, as_ints(fills.data))
        return fills

    def charges(self, prices: Floats, min_size: int) -> Charges:
        by_site = self.groups.tocsc()
        fills = self.fills(np.arange(len(prices))[:, None], np.arange(2 * min_size))
        starts, cuts = as_ints(by_site.indptr), as_ints(by_site.indices)
        return Charges(starts, cuts, as_floats(prices[:, None] * fills))

    def keep(self, is_kept: Flags) -> "Cuts":
        return Cuts(self.groups[is_kept], self.sizes[is_kept], self.moduli[is_kept])

    def joined(self, other: "Cuts") -> "Cuts":
        return Cuts(
            sparse.vstack([self.groups, other.groups], format="csr"),
            np.append(self.sizes, other.sizes),
            np.append(self.moduli, other.moduli),
        )


class Rows(NamedTuple):
    """A sparse matrix for compiled code."""

    starts: Ints
    columns: Ints
    values: Floats

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> "Rows":
        return cls(as_ints(matrix.indptr), as_ints(matrix.indices), as_floats(matrix.data))


class _Growth(NamedTuple):
    """Per seed: the sites in the order that they joined, and the best cut along the way."""

    groups: Ints
    lengths: Ints
    moduli: Ints
    excesses: Floats


class _Scratch(NamedTuple):
    inside: Ints  # Per set, its records in the group.
    pulls: Floats  # Per site, its weight in common with the group; -inf if it cannot join.
    border: Ints  # The sites with any pull.
    by_count: Floats  # The weight of the sets with j records in the group.


def violated_cuts(sites: Sites, counts: sparse.csr_array, weights: Floats) -> Cuts:
    """Groups that the sets, taken by these weights, fill too much. `counts` is sites by sets."""
    is_used, count, size = weights > _LEAST_WEIGHT, sites.count, sites.min_size
    counts, weights = counts[:, is_used], weights[is_used]
    lengths, moduli, border = np.zeros((3, count), np.int64)
    growth = _Growth(np.zeros((count, _LARGEST_GROUP), np.int64), lengths, moduli, np.zeros(count))
    pulls = np.where(sites.copies < size, 0.0, -np.inf)
    scratch = _Scratch(np.zeros(len(weights), np.int64), pulls, border, np.zeros(2 * size))
    _grow_all(Rows.of(counts), Rows.of(counts.T.tocsr()), weights, sites.copies, scratch, growth)

    uses, seen, seeds = np.zeros(count, np.int64), set(), []
    for seed in np.argsort(-growth.excesses, kind="stable")[: np.count_nonzero(lengths)]:
        group = growth.groups[seed, : lengths[seed]]
        if (name := np.sort(group).tobytes()) not in seen and uses[group].max() < _NEW_PER_SITE:
            uses[group] += 1
            seen.add(name)
            seeds.append(seed)
    members = growth.groups[seeds][np.arange(_LARGEST_GROUP) < lengths[seeds, None]]
    entries = np.ones(len(members)), members, np.append(0, lengths[seeds].cumsum())
    groups = sparse.csr_array(entries, (len(seeds), count))
    return Cuts(groups, as_ints(groups @ sites.copies), moduli[seeds])


@kernel
def _grow_all(
    sets: Rows, members: Rows, weights: Floats, copies: Ints, scratch: _Scratch, growth: _Growth
) -> None:
    """From each site, keep adding the one that shares most weight with the group."""
    pulls, border = scratch.pulls, scratch.border
    for seed in range(len(copies)):
        if pulls[seed] < 0:
            continue
        site, length, records, touched, border[0] = seed, 0, 0, 1, seed
        scratch.by_count[:] = 0
        while site >= 0 and length < _LARGEST_GROUP:
            growth.groups[seed, length], pulls[site] = site, -np.inf
            length, records = length + 1, records + copies[site]
            touched = _join(sets, members, weights, site, touched, scratch)
            for modulus in range(2, len(scratch.by_count) // 2 + 1):
                excess = _excess(scratch.by_count, records, modulus)
                # Of two cuts that are about as good, the smaller keeps the search quicker.
                if excess > growth.excesses[seed] + _LEAST_EXCESS:
                    growth.excesses[seed], growth.lengths[seed] = excess, length
                    growth.moduli[seed] = modulus
            site, strongest = -1, 0.0
            for other in border[:touched]:
                if pulls[other] > strongest:
                    site, strongest = other, pulls[other]
        for other in border[:touched]:
            pulls[other] = 0.0
        for other in growth.groups[seed, :length]:
            for entry in range(sets.starts[other], sets.starts[other + 1]):
                scratch.inside[sets.columns[entry]] = 0


@routine
def _join(
    sets: Rows, members: Rows, weights: Floats, site: int, touched: int, scratch: _Scratch
) -> int:
    for entry in range(sets.starts[site], sets.starts[site + 1]):
        own = sets.columns[entry]
        scratch.by_count[scratch.inside[own]] -= weights[own]
        scratch.inside[own] += int(sets.values[entry])
        scratch.by_count[scratch.inside[own]] += weights[own]
        for other in members.columns[members.starts[own] : members.starts[own + 1]]:
            if scratch.pulls[other] == 0:
                scratch.border[touched] = other
                touched += 1
            scratch.pulls[other] += weights[own]
    return touched


@inlined
def _excess(by_count: Floats, records: int, modulus: int) -> float:
    """By how much the sets overfill a group."""
    rest, filled, links, wholes, over = records % modulus, 0.0, 0.0, 0, 0
    if not rest:
        return 0.0
    for count in range(1, len(by_count)):
        wholes, over = (wholes + 1, 0) if over + 1 == modulus else (wholes, over + 1)
        filled += by_count[count] * (wholes * (modulus - rest) + max(over - rest, 0))
        links += by_count[count] * count
    return (filled - max(links - records, 0.0)) / (modulus - rest) - records // modulus
