"""A cluster holds as many different people as it must hold records."""

import numpy as np

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.clustering.rules.rule import Rule, Tally, histogram
from weaklb_cli.compiled import routine


class People(Rule):
    stage = "people"

    @classmethod
    def of(cls, people: Ints) -> "People":
        """`people` count from 0."""
        return cls(people[:, None].astype(float), np.empty(0))

    def refusal(self, shortfall: float, bound: int) -> tuple[str, str]:
        return (
            f"only {bound - shortfall:,.0f} different people, and a cluster needs {bound:,}",
            "Lower -B, or check --id-column and --person-column",
        )


@routine
def lacking_people(tally: Tally, size: int, column: int, bound: int, terms: Floats) -> float:
    return float(max(bound - histogram(tally, size, column), 0))
