"""The sets that have been found so far."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from weaklb_cli.arrays import Flags, Floats, SmallInts
from weaklb_cli.clustering.sets.search import NO_SITE, Findings
from weaklb_cli.clustering.sets.sites import Sites
from weaklb_cli.clustering.solution import Solution


@dataclass(frozen=True)
class Pool:
    site_count: int
    members: SmallInts  # A row of sites per set, with a site once for each of its copies there.
    costs: Floats

    @classmethod
    def of_findings(cls, findings: Findings) -> "Pool":
        is_found = findings.costs > 0
        return cls(len(is_found), findings.members[is_found], findings.costs[is_found])

    @classmethod
    def of_clusters(cls, sites: Sites, solution: Solution, costs: Floats) -> "Pool":
        """Those of B to 2B - 1 records."""
        members, width = solution.members(), 2 * sites.min_size - 1
        sizes, places = np.diff(members.starts), np.arange(width)
        is_kept = (sizes >= sites.min_size) & (sizes <= width) & (costs > 0)
        is_member = places < sizes[is_kept, None]
        rows = np.full(is_member.shape, NO_SITE, np.int32)
        links = members.starts[:-1][is_kept, None] + places
        rows[is_member] = sites.of_record[members.records[links[is_member]]]
        return cls(sites.count, rows, costs[is_kept])

    @cached_property
    def counts(self) -> sparse.csr_array:
        """Sites by sets."""
        is_member = self.members != NO_SITE
        sites, starts = self.members[is_member], np.append(0, is_member.sum(axis=1).cumsum())
        shape = self.site_count, len(self.costs)
        counts = sparse.csc_array((np.ones(len(sites)), sites, starts), shape).tocsr()
        counts.sum_duplicates()
        return counts

    def keep(self, is_kept: Flags) -> "Pool":
        return Pool(self.site_count, self.members[is_kept], self.costs[is_kept])

    def joined(self, other: "Pool") -> "Pool":
        """Each set once. Two that share a hash lose one, which no proof relies on."""
        width = max(self.members.shape[1], other.members.shape[1])
        members = np.full((len(self.costs) + len(other.costs), width), NO_SITE, np.int32)
        members[: len(self.costs), : self.members.shape[1]] = self.members
        members[len(self.costs) :, : other.members.shape[1]] = other.members
        codes = np.append(np.random.default_rng(0).integers(1 << 56, size=self.site_count), 0)
        _, firsts = np.unique(sum(codes[column] for column in members.T), return_index=True)
        # Sets of near sites stay near in memory.
        firsts = firsts[np.argsort(members[firsts, 0], kind="stable")]
        return Pool(self.site_count, members[firsts], np.append(self.costs, other.costs)[firsts])
