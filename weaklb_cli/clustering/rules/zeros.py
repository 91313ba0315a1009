"""Zeros are clustered with zeros. Nothing is tested: the search sees them as far from the rest."""

import numpy as np

from weaklb_cli.arrays import Flags
from weaklb_cli.clustering.rules.rule import Guide, Rule


class Zeros(Rule):
    stage = "zeros"
    is_binding = False

    @classmethod
    def of(cls, is_zero: Flags, diameter: float, alpha: int) -> "Zeros":
        """No two records of the table are farther apart than `diameter`."""
        return cls(is_zero[:, None].astype(float), np.array([diameter, alpha], float))

    def guide(self, bound: int) -> Guide:
        """One record on the wrong side costs more than any cluster of the least size."""
        diameter, alpha = self.terms
        return Guide(self.values[:, 0].astype(np.int64), (diameter or 1.0) * bound ** (1 / alpha))
