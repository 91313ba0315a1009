"""How far the coefficients move when each column is regressed on all the others."""

from typing import Any

import numpy as np

from weaklb_cli.arrays import Floats

_DEPENDENT = 1e-8  # A column with less of its variance unexplained follows from the others.


def regression_drift(
    names: list[str], size: int, before: Floats, after: Floats
) -> dict[str, Any] | None:
    """From the covariances of `size` records and of their release, by ordinary least squares."""
    used: list[int] = []
    for place in range(len(before)):
        if all(_adds_variance(own, used, place) for own in (before, after)):
            used.append(place)
    if not 2 <= len(used) < size:
        return None
    deviations = np.sqrt(before.diagonal()[used])
    real, shown = (
        np.linalg.inv(own[np.ix_(used, used)] / np.outer(deviations, deviations))
        for own in (before, after)
    )
    # Row i of an inverse, over its diagonal, holds the negated coefficients for column i.
    coefficients = [-own / own.diagonal()[:, None] for own in (real, shown)]
    variances = real.diagonal() / real.diagonal()[:, None] - coefficients[0] ** 2
    variances /= size - len(used)
    pairs = np.nonzero(~np.eye(len(used), dtype=bool))
    shifts = np.abs(coefficients[1] - coefficients[0])[pairs] / np.sqrt(variances[pairs])
    worst = pairs[0][shifts.argmax()], pairs[1][shifts.argmax()]
    return {
        "max_shift": float(shifts.max()),
        "median_shift": float(np.median(shifts)),
        "outcome": names[used[worst[0]]],
        "predictor": names[used[worst[1]]],
        "before": float(coefficients[0][worst]),
        "after": float(coefficients[1][worst]),
        "columns_compared": len(used),
    }


def _adds_variance(covariances: Floats, used: list[int], place: int) -> bool:
    shared, own = covariances[used, place], covariances[place, place]
    explained = shared @ np.linalg.solve(covariances[np.ix_(used, used)], shared) if used else 0
    return bool(own - explained > _DEPENDENT * own)
