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
def _mdav(points: Floats, size: int) -> float:
    from benchmarks.mdav import mdav

    means = pd.DataFrame(points).groupby(mdav(points, size)).transform("mean").to_numpy()
    return float(((points - means) ** 2).sum())


def _constrained_k_means(points: Floats, size: int, clusters: int) -> float:
    from k_means_constrained import KMeansConstrained

    model = KMeansConstrained(clusters, size_min=size, n_init=1, random_state=0)
    return float(model.fit(points).inertia_)


def _faster_pam(points: Floats, clusters: int) -> float:
    from kmedoids import fasterpam
    from scipy.spatial.distance import cdist

    return float(fasterpam(cdist(points, points), clusters, random_state=0).loss)


if __name__ == "__main__":
    name, path, *numbers = sys.argv[1:]
    points = standardized(pd.read_parquet(path) if path.endswith("parquet") else pd.read_csv(path))
    solve = {"mdav": _mdav, "k-means-constrained": _constrained_k_means, "fasterpam": _faster_pam}
    cost = solve[name](points, *map(int, numbers))
    print(json.dumps({"cost": cost, "information_loss": 100 * cost / points.size}))
