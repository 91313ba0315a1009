"""The weights of a cluster's records add up to at least P."""

import numpy as np

from weaklb_cli.arrays import Floats
from weaklb_cli.clustering.rules.rule import Rule, Tally
from weaklb_cli.compiled import routine

_ROUNDING = 1e-13


class Population(Rule):
    stage = "population"
    loosens_bound = False

    @classmethod
    def of(cls, masses: Floats, least: float) -> "Population":
        return cls(masses[:, None], np.array([least], float))

    def refusal(self, shortfall: float, bound: int) -> tuple[str, str]:
        least = self.terms[0]
        return (
            f"a population of {least * (1 - shortfall):,.10g}, and a cluster needs {least:,.10g}",
            "Lower --min-population",
        )


@routine
def lacking_population(tally: Tally, size: int, column: int, bound: int, terms: Floats) -> float:
    """As a share of P, so that it does not drown the shortfalls of other rules."""
    total = 0.0
    for place in range(size):
        total += tally.amounts[place] * tally.values[tally.members[place], column]
    shortfall = 1 - total / terms[0]
    return shortfall if shortfall > _ROUNDING else 0.0
