"""What the sampling weights of each cluster add up to, and whose they mostly are."""

import numpy as np

from weaklb_cli.arrays import as_floats
from weaklb_cli.audit.case import Case
from weaklb_cli.audit.check import Check, Tally, broken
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
        return broken(
            f"A cluster's population is below {least:,.10g}", is_short, "cluster", piece.ids
        )


class Populations(Check):
    is_rule = is_measure = True

    def applies(self, case: Case) -> bool:
        return case.options.weight_column is not None

    def of_members(self, piece: Members) -> Tally:
        links, masses, people = piece.links, piece.masses, piece.features.people
        of_person = masses
        if people is not None:
            codes = np.unique(people, return_inverse=True)[1]
            pairs = np.unique(links.clusters * len(codes) + codes, return_inverse=True)[1]
            of_person = as_floats(np.bincount(pairs, masses))[pairs]
        totals = as_floats(np.bincount(links.clusters, masses, links.cluster_count))
        return {"totals": totals, "heaviest": links.highest(of_person)}

    def of_clusters(self, members: Tally, piece: Clusters) -> Tally:
        is_wrong = ~np.isclose(piece.masses, members["totals"], _ROUNDING, 0)
        return {
            "negated_least": Peak(-piece.masses.min()),
            "carried": int((members["heaviest"].values > DOMINANT_SHARE * members["totals"]).sum()),
        } | broken(
            "A published population is not the sum of the weights", is_wrong, "cluster", piece.ids
        )

    def verdict(self, tally: Tally, case: Case, runner: Runner) -> Tally:
        return {
            "risk": {
                "min_population": -float(tally["negated_least"].values),
                "carried_by_one": tally["carried"],
            }
        }
