"""The people in each cluster. Rows with one identifier are one person."""

import numpy as np

from weaklb_cli.audit.case import Case
from weaklb_cli.audit.check import Check, Tally, broken_in
from weaklb_cli.audit.checks.weights import Frequencies
from weaklb_cli.audit.views import Clusters, Members
from weaklb_cli.runner import Runner


class Headcount(Check):
    is_rule = is_measure = True
    binds_early_releases = False

    def of_members(self, piece: Members) -> Tally:
        return {"people": piece.people(), "rows": piece.links.sizes}

    def of_clusters(self, members: Tally, piece: Clusters) -> Tally:
        people, least = members["people"], piece.case.least
        short = people < np.minimum(members["rows"], least)  # Too few rows is a fault of its own.
        rule = f"A cluster holds fewer than {least:,} different people"
        tally = {"people": Frequencies.of(people), "short": int(short.sum())}
        return tally | broken_in(piece, rule, short)

    def verdict(self, tally: Tally, case: Case, runner: Runner) -> Tally:
        return {
            "risk": {
                "people_per_cluster": tally["people"].spread(),
                "short_of_people": tally["short"],
            }
        }
