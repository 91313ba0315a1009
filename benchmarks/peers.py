"""Runs one peer on a table's standardized numbers: `python -m benchmarks.peers NAME TABLE N...`."""

import json
import sys

import numpy as np
import pandas as pd

from weaklb_cli.arrays import Floats


def standardized(frame: pd.DataFrame) -> Floats:
    numbers = frame.select_dtypes("number").astype(float)
    values = numbers.fillna(numbers.mean()).to_numpy()
    return np.ascontiguousarray((values - values.mean(axis=0)) / values.std(axis=0))


# Each peer imports only what it needs, since its whole process is timed.
def mdav_cost(frame: pd.DataFrame, size: int, points: Floats | None = None) -> float:
    """As in weaklb, a mismatch costs 2, and a group publishes its most frequent category."""
    from benchmarks.mdav import mdav

    numbers = standardized(frame) if points is None else points
    categories = frame.select_dtypes(exclude="number")
    indicators = [pd.get_dummies(categories[name], dtype=float) for name in categories]
    groups = mdav(np.column_stack([numbers, *indicators]) if indicators else numbers, size)
    cost = (
        (numbers - pd.DataFrame(numbers).groupby(groups).transform("mean").to_numpy()) ** 2
    ).sum()
    for own in indicators:
        cost += 2 * (len(frame) - own.groupby(groups).sum().max(axis=1).sum())
    return float(cost)


def _constrained_k_means(frame: pd.DataFrame, size: int, clusters: int) -> float:
    from k_means_constrained import KMeansConstrained

    model = KMeansConstrained(clusters, size_min=size, n_init=1, random_state=0)
    return float(model.fit(standardized(frame)).inertia_)


def _faster_pam(frame: pd.DataFrame, clusters: int) -> float:
    from kmedoids import fasterpam
    from scipy.spatial.distance import cdist

    points = standardized(frame)
    return float(fasterpam(cdist(points, points), clusters, random_state=0).loss)


if __name__ == "__main__":
    name, path, *numbers = sys.argv[1:]
    frame = pd.read_parquet(path) if path.endswith("parquet") else pd.read_csv(path)
    peers = {
        "mdav": mdav_cost,
        "k-means-constrained": _constrained_k_means,
        "fasterpam": _faster_pam,
    }
    print(json.dumps({"cost": peers[name](frame, *map(int, numbers))}))
