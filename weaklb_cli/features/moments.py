"""Statistics of a column that can be taken in parts and merged, in any units."""

import math
from dataclasses import dataclass

import numpy as np

from weaklb_cli.arrays import Floats


@dataclass(frozen=True)
class Moments:
    count: float = 0  # With weights, this and the next are their sums.
    missing: float = 0
    low: float = math.inf
    high: float = -math.inf
    excess: float = 0.0  # The mean less the offset: beside 1e15, the mean itself has few digits.
    deviation: float = 0.0  # Of the population. Its square might overflow.

    @classmethod
    def of(cls, values: Floats, weights: Floats | None = None) -> "Moments":
        """NaN is missing."""
        absent = np.isnan(values)
        known = values[~absent] if absent.any() else values
        count, missing = float(len(known)), float(len(values) - len(known))
        if weights is not None:
            missing, weights = float(weights[absent].sum()), weights[~absent]
            count = float(weights.sum())
        if not len(known):
            return cls(missing=missing)
        low, high = float(known.min()), float(known.max())
        offset = _nearest_zero(low, high)
        _, exponent = math.frexp(max(high - offset, offset - low))
        scaled = known - offset
        np.ldexp(scaled, -exponent, out=scaled)  # A power of two changes no digit.
        mean = float(np.average(scaled, weights=weights))
        scaled -= mean
        deviation = math.sqrt(np.average(np.square(scaled, out=scaled), weights=weights))
        excess, deviation = math.ldexp(mean, exponent), math.ldexp(deviation, exponent)
        return cls(count, missing, low, high, excess, deviation)

    @property
    def offset(self) -> float:
        return _nearest_zero(self.low, self.high)

    @property
    def mean(self) -> float:
        return self.offset + self.excess

    @property
    def filled_deviation(self) -> float:
        """The deviation once the mean stands in for what is missing."""
        return self.deviation * math.sqrt(self.count / (self.count + self.missing))

    def merge(self, other: "Moments") -> "Moments":
        count, missing = self.count + other.count, self.missing + other.missing
        if not count:
            return Moments(missing=missing)
        low, high = min(self.low, other.low), max(self.high, other.high)
        offset = _nearest_zero(low, high)
        parts = [
            (part.count / count, part.offset - offset + part.excess, part.deviation)
            for part in (self, other)
            if part.count
        ]
        excess = sum(share * mean for share, mean, _ in parts)
        terms = [
            math.sqrt(share) * math.hypot(deviation, mean - excess)
            for share, mean, deviation in parts
        ]
        return Moments(count, missing, low, high, excess, math.hypot(*terms))


def _nearest_zero(low: float, high: float) -> float:
    return min(max(0.0, low), high)
