"""Leaving records out, within --suppress: strata that hold no cluster, then dominant records."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from weaklb_cli.audit.case import Input
from weaklb_cli.errors import DataError, UnfitStrata
from weaklb_cli.features.given import Given
from weaklb_cli.runner import Runner

Made = TypeVar("Made")

_ROUNDS = 3  # Without the largest values, the next may dominate.


@dataclass(frozen=True)
class Suppressor(Generic[Made]):
    survey: Callable[[Given], Input]
    make: Callable[[Input], tuple[Made, dict[str, Any]]]  # A release, and the audit's figures.
    runner: Runner

    def release(self, source: Input) -> Made:
        """The last that was made."""
        most = source.outline.options.most_suppressed(source.outline.description["rows"])
        source, made, dominant = self._without_unfit_strata(source, most)
        for _ in range(_ROUNDS):
            left_out = source.outline.description["suppressed_rows"]
            if not (dominant := dominant[: most - source.outline.description["suppressed"]]):
                break
            try:
                fewer = self.survey(_with(left_out, "dominant", dominant))
                source, made, dominant = self._without_unfit_strata(fewer, most)
            except DataError:  # They were needed.
                return self.make(source)[0]
        return made

    def _without_unfit_strata(self, source: Input, most: int) -> tuple[Input, Made, list[int]]:
        while True:  # The rest of the table is what t-closeness is then measured against.
            try:
                made, figures = self.make(source)
                return source, made, figures["dominant_rows"]
            except UnfitStrata as unfit:
                outline, codes = source.outline, unfit.args[1]
                count = outline.strata.counts[codes].sum() if outline.strata else 0
                if count > most - outline.description["suppressed"] or count == outline.size:
                    raise
            rows = self.runner.reduce(
                "Reading", partial(_rows_in, source, codes), range(len(source.pieces) or 1)
            )
            source = self.survey(_with(outline.description["suppressed_rows"], "stratum", rows))


def _with(left_out: dict[str, list[int]], reason: str, rows: list[int]) -> Given:
    return Given(left_out | {reason: sorted([*left_out.get(reason, []), *rows])})


def _rows_in(source: Input, strata: Sequence[int], stretch: int) -> list[int]:
    features = source.read(stretch)
    return features.rows[np.isin(features.strata, strata)].tolist()  # type: ignore[arg-type]
