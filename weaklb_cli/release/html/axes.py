"""Where values fall along an axis, and how its ticks are labelled."""

import math
from dataclasses import dataclass

import numpy as np

from weaklb_cli.arrays import Floats

_CHARACTERS_A_TICK = 8
_SUFFIXES = ((1e9, "bn"), (1e6, "m"), (1e3, "k"))
# numpy's name of a unit, its mean length in days, and the steps that look round in it.
_CALENDAR = (
    ("Y", 365.2425, (1,)),
    ("M", 365.2425 / 12, (1, 2, 3, 6, 12)),
    ("D", 1.0, (1,)),
    ("m", 1 / 1440, (1, 5, 15, 60, 180, 360, 720, 1440)),
)


@dataclass(frozen=True)
class Tick:
    share: float  # Of the way along the axis.
    label: str


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    is_date: bool = False  # Values are days since 1970.
    least_step: float = 0.0

    @classmethod
    def around(cls, title: str, values: Floats, is_date: bool = False) -> "Axis":
        """With a margin, so that no point sits on the frame."""
        low, high = float(values.min()), float(values.max())
        margin = (high - low) / 25 or max(abs(low) * 1e-6, 1.0)
        return cls(title, low - margin, high + margin, is_date)

    def shares(self, values: Floats) -> Floats:
        return (values - self.low) / (self.high - self.low)

    def ticks(self, most: int) -> list[Tick]:
        if self.is_date:
            places, labels = self._dates(most)
        else:
            step = max(round_step(self.high - self.low, most), self.least_step)
            places = _multiples(step, self.low, self.high)
            labels = _number_labels(places, step)
        characters = sum(len(label) + 2 for label in labels)
        stride = 1 + characters // (_CHARACTERS_A_TICK * most)
        return list(map(Tick, self.shares(places).tolist(), labels))[::stride]

    def _dates(self, most: int) -> tuple[Floats, list[str]]:
        span = self.high - self.low
        unit, days, steps = next((own for own in _CALENDAR if span > 3 * own[1]), _CALENDAR[-1])
        parts = span / days / most
        step = next((own for own in steps if own >= parts), round_step(span / days, most))
        start = 1970 if unit == "Y" else 0
        counts = _multiples(step, start + self.low / days, start + self.high / days) - start
        moments = counts.astype(np.int64).astype(f"datetime64[{unit}]")
        return counts * days, [str(moment).replace("T", " ") for moment in moments]


def round_step(span: float, most: int) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that cuts `span` into `most` parts at most."""
    power = 10.0 ** math.floor(math.log10(max(span / most, 1e-300)))
    return next(power * factor for factor in (1, 2, 5, 10, 20) if span <= power * factor * most)


def _multiples(step: float, low: float, high: float) -> Floats:
    values = (math.ceil(low / step) + np.arange((high - low) // step + 1)) * step
    return values[values <= high]


def _number_labels(values: Floats, step: float) -> list[str]:
    largest = float(np.abs(values).max(initial=step))
    if not 1e-4 <= largest < 1e12:
        digits = 2 + max(0, math.ceil(math.log10(largest / step)))
        return [f"{value:.{digits}g}" for value in values]
    fitting = (pair for pair in _SUFFIXES if largest >= 10 * pair[0] or step >= pair[0])
    unit, suffix = next((pair for pair in fitting if 10 * step >= pair[0]), (1.0, ""))
    decimals = max(0, -math.floor(math.log10(step / unit) + 1e-9))
    grouping = "," if largest / unit >= 10_000 else ""  # Years read better without.
    return [f"{value / unit:{grouping}.{decimals}f}{suffix}" if value else "0" for value in values]
