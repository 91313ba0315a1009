"""Cost and information loss, from records and published values in their own units.

This is plain numpy on purpose: it shares no distance code with the solver.
"""

import math

import numpy as np

from weaklb_cli.arrays import Floats, as_ints
from weaklb_cli.audit.case import Case
from weaklb_cli.audit.check import Check, Tally
from weaklb_cli.audit.views import Members, Records
from weaklb_cli.features.moments import Moments
from weaklb_cli.geometry.space import EARTH_RADIUS_KM, MISMATCH
from weaklb_cli.runner import Runner

_CHUNK_LINKS = 32_768


class Costs(Check):
    is_rule = is_measure = True

    def of_records(self, piece: Records) -> Tally:
        """How records differ: the moments of each scaled axis, and the counts of each code."""
        encoding, values = piece.features.encoding, piece.features.values
        if encoding.metric == "haversine":
            north, east = (np.radians(values[name]) for name in encoding.names)
            directions = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
            axes = [EARTH_RADIUS_KM * axis for axis in directions]
        else:
            axes = [
                own.steps(values[own.name], np.array(own.offset))[0] for own in encoding.measured
            ]
        codes = [axis for own in encoding.coded for axis in own.coordinates(values[own.name])]
        return {
            "axes": {at: Moments.of(own, piece.features.weights) for at, own in enumerate(axes)},
            "codes": {
                at: dict(enumerate(np.bincount(as_ints(own), piece.features.weights).tolist()))
                for at, own in enumerate(codes)
            },
        }

    def of_members(self, piece: Members) -> Tally:
        cost = squared_error = 0.0
        for start in range(0, len(piece.table), _CHUNK_LINKS):
            chunk = slice(start, start + _CHUNK_LINKS)
            amounts, (lengths, squares) = piece.masses[chunk], _lengths(piece, chunk)
            cost += float(
                (amounts * (lengths**2 if piece.features.encoding.squared else lengths)).sum()
            )
            squared_error += float((amounts * squares).sum())
        return {"cost": cost, "squared_error": squared_error}

    def verdict(self, tally: Tally, case: Case, runner: Runner) -> Tally:
        # The squared error of one representative for all records.
        squares = [
            own.count * own.deviation**2 for own in tally["axes"].values() if own.low < own.high
        ]
        weights = [weight for own in case.outline.encoding.coded for weight in own.axis_weights]
        for weight, counts in zip(weights, tally["codes"].values(), strict=True):
            squares.append((MISMATCH * weight) ** 2 * (sum(counts.values()) - max(counts.values())))
        total = math.fsum(squares)
        loss = 100 * tally["squared_error"] / total if total > 0 else None
        return {
            "cost": tally["cost"],
            "information_loss": loss,
            "utility": {"information_loss": loss},
        }


def _lengths(piece: Members, chunk: slice) -> tuple[Floats, Floats]:
    """Each link's distance under the metric, and its squared error."""
    encoding, clusters = piece.features.encoding, piece.links.clusters[chunk]
    real = [piece.features.values[name][chunk] for name in encoding.names]
    shown = [piece.part.published[name][clusters] for name in encoding.names]
    if (matrix := piece.case.outline.matrix) is not None:
        return matrix[as_ints(real[0]), as_ints(shown[0])], np.zeros(len(clusters))
    if encoding.metric == "haversine":
        half_chords = _haversine(*real, *shown)
        arcs = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(half_chords, 1)))
        return arcs, 4 * EARTH_RADIUS_KM**2 * half_chords
    steps, squares = np.zeros((2, len(clusters)))
    for column, own, other in zip(encoding.columns, real, shown, strict=True):
        for step in column.steps(own, other):
            squares += step * step
            if encoding.metric == "manhattan":
                steps += np.abs(step)
    return steps if encoding.metric == "manhattan" else np.sqrt(squares), squares


def _haversine(*degrees: Floats) -> Floats:
    """The square of half the chord between two places on the unit sphere."""
    north, east, other_north, other_east = degrees
    across = np.cos(np.radians(north)) * np.cos(np.radians(other_north))
    along = np.sin(np.radians(north - other_north) / 2) ** 2
    return along + across * np.sin(np.radians(east - other_east) / 2) ** 2
