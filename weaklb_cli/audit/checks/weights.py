"""What each cluster weighs."""

from collections import Counter
from fractions import Fraction

import numpy as np

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.audit.case import Case, released_records
from weaklb_cli.audit.check import Check, Tally, broken_in
from weaklb_cli.audit.views import Clusters, Members
from weaklb_cli.runner import Runner

_ROUNDING = 1e-14


class Frequencies(Counter[float]):
    """How many clusters have each value."""

    @classmethod
    def of(cls, values: Floats | Ints) -> "Frequencies":
        distinct, counts = np.unique(values, return_counts=True)
        return cls(dict(zip(distinct.tolist(), counts.tolist(), strict=True)))

    def spread(self) -> dict[str, float]:
        values = sorted(self)
        ends = np.cumsum([self[value] for value in values])
        lower, upper = np.searchsorted(ends, [(ends[-1] - 1) // 2, ends[-1] // 2], side="right")
        spread = {
            "min": values[0],
            "median": (values[lower] + values[upper]) / 2,
            "max": values[-1],
        }
        # Scripts take a whole weight for a count, and fail on 5.0.
        return {name: int(value) if value % 1 == 0 else value for name, value in spread.items()}


class Weights(Check):
    is_rule = is_measure = True
    needs_input = False

    def of_members(self, piece: Members) -> Tally:
        links, partial = piece.links, piece.links.count(piece.links.amounts != 1)
        return {
            "whole": links.sizes - partial,
            "partial": partial,
            "own": links.count(piece.is_own),
        }

    def of_clusters(self, members: Tally, piece: Clusters) -> Tally:
        options, whole, partial = piece.case.options, members["whole"], members["partial"]
        epsilon, least = options.epsilon or Fraction(0), options.least_weight(options.min_size or 1)
        # In integers: as floats, ten amounts of 0.1 fall short of 1.
        light = whole + partial * epsilon.numerator // epsilon.denominator < least
        wrong = ~np.isclose(piece.weights, whole + partial * float(epsilon), _ROUNDING, 0)
        borrowed = (members["own"] == 0) & (whole > 0) & (options.mode in ("weak", "2-weak"))
        return (
            {"weights": Frequencies.of(piece.weights)}
            | broken_in(piece, f"A cluster weighs less than {least:,}", light)
            | broken_in(piece, "A published weight is not the sum of the amounts", wrong)
            | broken_in(piece, "A cluster has no record of its own", borrowed)
        )

    def verdict(self, tally: Tally, case: Case, runner: Runner) -> Tally:
        weights, records = tally["weights"], released_records(case.described)
        spread, total = weights.spread(), float(sum(own * count for own, count in weights.items()))
        return {
            "clusters": case.clusters,
            "min_weight": spread["min"],
            "all_weights": weights,  # For the page alone.
            "risk": {"min_size": case.min_size, "cluster_weights": spread},
            "utility": {"total_weight": total, "added_weight": max(0.0, total - records)},
        }
