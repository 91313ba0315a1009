"""A cluster holds at least L different known values of a sensitive column."""

from typing import Self

import numpy as np

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.clustering.rules.rule import Rule, Tally, histogram
from weaklb_cli.compiled import routine


class Diversity(Rule):
    stage = "diversity"

    @classmethod
    def of(cls, codes: Ints, least: float) -> Self:
        """A negative code is a blank."""
        return cls(np.where(codes < 0, np.nan, codes)[:, None], np.array([float(least)]))

    def refusal(self, shortfall: float, bound: int) -> tuple[str, str]:
        least = self.terms[0]
        return (
            f"only {least - shortfall:,.0f} different values of the sensitive column, so no "
            f"cluster can hold {least:,.0f}",
            "Lower --min-diversity",
        )


@routine
def lacking_values(tally: Tally, size: int, column: int, bound: int, terms: Floats) -> float:
    return max(terms[0] - histogram(tally, size, column), 0.0)
