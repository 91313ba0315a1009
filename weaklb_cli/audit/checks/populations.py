"""What the sampling weights of each cluster add up to, and whose they mostly are."""

import numpy as np

from weaklb_cli.audit.case import Case
from weaklb_cli.audit.check import Check, Tally, broken_in
from weaklb_cli.audit.checks.exposure import DOMINANT_SHARE
from weaklb_cli.audit.views import Clusters, Members
from weaklb_cli.runner import Peak, Runner

_ROUNDING = 1e-10


class LeastPopulation(Check):
    is_rule = True
    needs_input = False

    def of_clusters(self, members: Tally, piece: Clusters) -> Tally:
        least = piece.case.options.min_population or 0
        is_short = piece.masses < least * (1 - _ROUNDING)
        return broken_in(piece, f"A cluster's population is below {least:,.10g}", is_short)


class Populations(Check):
    is_rule = is_measure = True

    def applies(self, case: Case) -> bool:
        return case.options.weight_column is not None

    def of_members(self, piece: Members) -> Tally:
        """For all members, and then for those with a real value in each column that has blanks."""
        links, masses = piece.links, piece.masses
        parts = [masses, *(masses * ~is_blank for is_blank in piece.features.blanks.values())]
        return {
            "totals": np.array(
                [np.bincount(links.clusters, own, links.cluster_count) for own in parts], float
            ),
            "heaviest": Peak(
                np.array([links.highest(piece.by_person(own)).values for own in parts])
            ),
            "people": np.array([piece.people(own > 0) for own in parts]),
        }

    def of_clusters(self, members: Tally, piece: Clusters) -> Tally:
        is_wrong = ~np.isclose(piece.masses, members["totals"][0], _ROUNDING, 0)
        is_carried = members["heaviest"].values > DOMINANT_SHARE * members["totals"]
        is_carried[1:] &= members["people"][1:] >= piece.case.least  # Fewer publish nothing.
        rule = "A published population is not the sum of the weights"
        return broken_in(piece, rule, is_wrong) | {
            "negated_least": Peak(-piece.masses.min()),
            "carried": int(is_carried.any(axis=0).sum()),
        }

    def verdict(self, tally: Tally, case: Case, runner: Runner) -> Tally:
        return {
            "risk": {
                "min_population": -float(tally["negated_least"].values),
                "carried_by_one": tally["carried"],
            }
        }
