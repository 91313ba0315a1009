"""Whether true totals would give away what a few people share between clusters."""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Ints, as_ints
from weaklb_cli.audit.case import Case
from weaklb_cli.audit.check import Check, Tally
from weaklb_cli.audit.views import Members
from weaklb_cli.runner import Runner


class Few(NamedTuple):
    """For each of some groups, its different people, but no more than `most` of them."""

    groups: Ints
    people: Ints
    most: int

    @classmethod
    def of(cls, groups: Ints, people: Ints, most: int) -> "Few":
        order = np.lexsort((people, groups))
        groups, people = groups[order], people[order]
        is_new = np.ones(len(order), bool)
        is_new[1:] = (groups[1:] != groups[:-1]) | (people[1:] != people[:-1])
        groups, people = groups[is_new], people[is_new]
        is_kept = np.arange(len(groups)) - np.searchsorted(groups, groups) < most
        return cls(groups[is_kept], people[is_kept], most)

    def merge(self, other: "Few") -> "Few":
        return Few.of(
            np.append(self.groups, other.groups), np.append(self.people, other.people), self.most
        )

    @property
    def has_small_group(self) -> bool:
        return bool((np.unique(self.groups, return_counts=True)[1] < self.most).any())


class Differencing(Check):
    is_measure = True

    def of_members(self, piece: Members) -> Tally:
        links, most = np.flatnonzero(~piece.is_own), piece.case.min_size
        shared = piece.features.take(links)
        people = shared.rows if shared.people is None else shared.people
        groups = {"table": np.zeros(len(links), np.int64), "strata": shared.strata}
        tally: Tally = {
            key: Few.of(own, people, most) for key, own in groups.items() if own is not None
        }
        tally["columns"] = {
            name: Few.of(people[~is_blank] * 0, people[~is_blank], most)
            for name, is_blank in shared.blanks.items()
        }
        for column in shared.encoding.coded:
            tally["columns"][column.name] = Few.of(
                as_ints(piece.shown(column.name)[links]), people, most
            )
        return tally

    def verdict(self, tally: Tally, case: Case, runner: Runner) -> Tally:
        columns = [name for name, few in tally.pop("columns").items() if few.has_small_group]
        strata = (
            list(case.outline.roles.strata)
            if "strata" in tally and tally["strata"].has_small_group
            else []
        )
        is_open = tally["table"].has_small_group
        within = [] if is_open else strata + columns
        return {
            "risk": {"open_to_differencing": is_open or bool(within), "differencing_within": within}
        }
