"""No combination of the published sums isolates a person. docs/privacy.md has the proof."""

import numpy as np

from weaklb_cli.audit.case import Case
from weaklb_cli.audit.check import Check, Tally, broken_in
from weaklb_cli.audit.views import Clusters, Members


class Anchors(Check):
    """An anchor is a record of the cluster's own, or in mode fractional a whole one."""

    is_rule = True
    binds_early_releases = False

    def applies(self, case: Case) -> bool:
        options, outline = case.options, case.outline
        # Otherwise it is the rule that each cluster has a record of its own.
        says_more = options.epsilon or outline.people or outline.with_blanks
        shares = options.mode not in ("strict", "bicriteria")
        return bool(shares and says_more and options.centers == "free" and case.least > 1)

    def of_members(self, piece: Members) -> Tally:
        is_anchor = piece.links.amounts == 1 if piece.case.options.epsilon else piece.is_own
        real = {name: ~is_blank for name, is_blank in piece.features.blanks.items()}
        return {
            name: np.array(
                [
                    piece.people(own),
                    piece.people(own & is_anchor),
                    piece.links.count(own & ~is_anchor),
                ]
            )
            for name, own in ({"": np.ones(len(is_anchor), bool)} | real).items()
        }

    def of_clusters(self, members: Tally, piece: Clusters) -> Tally:
        case, is_loose = piece.case, np.zeros(len(piece.ids), bool)
        needed = 2 if case.options.epsilon or case.outline.people else 1
        for name, (people, anchors, borrowed) in members.items():
            is_sum = (people >= case.least) & (~piece.is_blank(name) if name else True)
            is_loose |= is_sum & (borrowed > 0) & (anchors < needed)
        rule = "A cluster shares so many records that differences of sums may show one person"
        return broken_in(piece, rule, is_loose)
