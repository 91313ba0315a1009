"""What published numbers and dates are still good for: errors, and the drift of statistics."""

from typing import Any, NamedTuple

import numpy as np

from weaklb_cli.arrays import Flags, Floats
from weaklb_cli.audit.case import Case
from weaklb_cli.audit.check import Check, Tally
from weaklb_cli.audit.regressions import regression_drift
from weaklb_cli.audit.views import Clusters, Members, Records
from weaklb_cli.features.encoding import Values
from weaklb_cli.features.outline import Outline
from weaklb_cli.features.summaries import NUMBER
from weaklb_cli.runner import Runner

MOST_CORRELATED_COLUMNS = 50
_CHUNK_ROWS = 16_384
_NO_VARIANCE = 1e-20  # Of a column whose range is 1: rounding errors stay below this,
_CANCELLED = 1e-13  # and below this share of the mean square.


class _Frame(NamedTuple):
    """A column's values as offsets from their middle, in units of their range."""

    origin: float
    width: float
    is_longitude: bool

    def normal(self, values: Floats, origins: Floats | None = None) -> Floats:
        offsets = values - (self.origin if origins is None else origins)
        if self.is_longitude:  # 179.9 and -179.9 are neighbours.
            offsets -= 360 * np.rint(offsets / 360)
        return offsets / self.width


class Numbers(Check):
    is_measure = True

    def of_records(self, piece: Records) -> Tally:
        features, masses = piece.features, piece.features.masses
        values = {own.name: features.real_values(own.name) for own in features.encoding.measured}
        return {
            "real": _sums(_frames(piece.case.outline), features.values, masses),
            "real_specials": {
                name: _specials(masses, own == 0, np.isnan(own)) for name, own in values.items()
            },
        }

    def of_members(self, piece: Members) -> Tally:
        frames, links = _frames(piece.case.outline), piece.links
        errors = np.zeros((2, len(frames)))  # Absolute and squared.
        for start in range(0, len(links.clusters), _CHUNK_ROWS):
            chunk = slice(start, start + _CHUNK_ROWS)
            for place, (name, frame) in enumerate(frames.items()):
                shown = piece.part.published[name][links.clusters[chunk]]
                own = np.abs(frame.normal(piece.features.values[name][chunk], shown))
                weighted = piece.masses[chunk] * own
                errors[:, place] += weighted.sum(), (weighted * own).sum()
        return {"errors": errors}

    def of_clusters(self, members: Tally, piece: Clusters) -> Tally:
        outline, specials = piece.case.outline, {}
        for column in outline.encoding.measured:
            is_blank = piece.is_blank(column.name)
            specials[column.name] = _specials(
                piece.masses, (piece.published[column.name] == 0) & ~is_blank, is_blank
            )
        return members | {
            "shown": _sums(_frames(outline), piece.published, piece.masses),
            "shown_specials": specials,
        }

    def verdict(self, tally: Tally, case: Case, runner: Runner) -> Tally:
        names = list(_frames(case.outline))
        size = case.outline.size
        weight = tally["shown"]["weight"]
        (means, variances), (shown_means, shown_variances) = map(
            _moments, (tally["real"], tally["shown"])
        )
        absolute, squared = tally["errors"]
        with np.errstate(divide="ignore", invalid="ignore"):
            figures = {
                "information_loss": 100 * squared / (tally["real"]["weight"] * variances),
                "il1s": absolute / weight / np.sqrt(2 * variances * size / max(size - 1, 1)),
                "mean_drift": (shown_means - means) / np.sqrt(variances),
                "variance_ratio": shown_variances / variances,
            }
        varying = {name: place for place, name in enumerate(names) if variances[place] > 0}
        columns: dict[str, dict[str, Any]] = {
            column.name: {"kind": column.kind}
            | {
                key: float(own[varying[column.name]]) if column.name in varying else None
                for key, own in figures.items()
            }
            for column in case.outline.encoding.measured
        }
        for name, own in columns.items():
            before, after = (
                tally[f"{side}_specials"][name] / tally[side]["weight"]
                for side in ("real", "shown")
            )
            own["blanks"] = {"before": float(before[1]), "after": float(after[1])}
            if own["kind"] == NUMBER:
                own["zeros"] = {"before": float(before[0]), "after": float(after[0])}
        return {
            "utility": {
                "il1s": float(figures["il1s"][list(varying.values())].mean()) if varying else None,
                "columns": columns,
                "correlations": _correlation_drift(names, tally["real"], tally["shown"]),
                "regressions": regression_drift(
                    names, size, *(_covariances(tally[side]) for side in ("real", "shown"))
                ),
                "sampled_records": None,
            }
        }


def _frames(outline: Outline) -> dict[str, _Frame]:
    """For the columns that vary."""
    frames = {}
    for place, column in enumerate(outline.encoding.measured):
        moments = outline.moments[column.name]
        is_longitude = outline.encoding.metric == "haversine" and place == 1
        if moments.low < moments.high:
            origin = outline.meridian if is_longitude else column.fill
            frames[column.name] = _Frame(origin, moments.high - moments.low, is_longitude)
    return frames


def _specials(masses: Floats, is_zero: Flags, is_blank: Flags) -> Floats:
    return np.array([masses[is_zero].sum(), masses[is_blank].sum()])


def _sums(frames: dict[str, _Frame], values: Values, weights: Floats) -> Tally:
    compared = min(len(frames), MOST_CORRELATED_COLUMNS)
    powers, products = np.zeros((2, len(frames))), np.zeros((compared, compared))
    for start in range(0, len(weights) if frames else 0, _CHUNK_ROWS):
        rows = slice(start, start + _CHUNK_ROWS)
        chunk = np.stack([frame.normal(values[name][rows]) for name, frame in frames.items()])
        weighted = chunk * weights[rows]
        powers += weighted.sum(axis=1), np.einsum("ir,ir->i", weighted, chunk)
        products += np.einsum("ir,jr->ij", weighted[:compared], chunk[:compared])
    return {"weight": float(weights.sum()), "powers": powers, "products": products}


def _moments(sums: Tally) -> tuple[Floats, Floats]:
    means, squares = sums["powers"] / sums["weight"]
    variances = squares - means**2
    return means, np.where(variances > _NO_VARIANCE + _CANCELLED * squares, variances, 0.0)


def _covariances(sums: Tally) -> Floats:
    """A column without variance has none with any other."""
    means, variances = (own[: len(sums["products"])] for own in _moments(sums))
    covariances = sums["products"] / sums["weight"] - np.outer(means, means)
    return covariances * np.outer(variances > 0, variances > 0)


def _correlations(sums: Tally) -> Floats:
    """Pearson's, for all pairs."""
    covariances = _covariances(sums)
    deviations = np.sqrt(np.where(covariances.diagonal() > 0, covariances.diagonal(), np.inf))
    return np.clip(covariances / np.outer(deviations, deviations), -1, 1)


def _correlation_drift(names: list[str], real: Tally, shown: Tally) -> dict[str, Any] | None:
    if len(names) < 2:
        return None
    before, after = _correlations(real), _correlations(shown)
    first, second = np.triu_indices(len(before), 1)
    drift = np.abs(after - before)[first, second]
    worst = first[drift.argmax()], second[drift.argmax()]
    return {
        "mean_drift": float(drift.mean()),
        "max_drift": float(drift.max()),
        "worst_pair": [names[place] for place in worst],
        "before": float(before[worst]),
        "after": float(after[worst]),
        "columns_compared": len(before),
        "columns_left_out": len(names) - len(before),
    }
