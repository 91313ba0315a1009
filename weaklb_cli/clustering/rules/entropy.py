"""The known values of a sensitive column are as evenly mixed in a cluster as L equal shares."""

import math

from weaklb_cli.arrays import Floats
from weaklb_cli.clustering.rules.diversity import Diversity
from weaklb_cli.clustering.rules.rule import Tally, histogram
from weaklb_cli.compiled import routine

_ROUNDING = 1e-12  # So that exactly L equal shares pass.


class Entropy(Diversity):
    survives_overlap = False

    def refusal(self, shortfall: float, bound: int) -> tuple[str, str]:
        best = math.floor((self.terms[0] - shortfall) * 1000) / 1000
        return (
            f"an entropy diversity of {best:g}, and not every cluster can have more",
            f"Lower --min-diversity to {best:g} or less",
        )


@routine
def lacking_entropy(tally: Tally, size: int, column: int, bound: int, terms: Floats) -> float:
    total, logs = 0.0, 0.0
    for place in range(histogram(tally, size, column)):
        total = total + tally.sums[place]
        logs = logs + tally.sums[place] * math.log(tally.sums[place])
    shortfall = terms[0] - (total / math.exp(logs / total) if total else 0.0)
    return shortfall if shortfall > _ROUNDING * terms[0] else 0.0
