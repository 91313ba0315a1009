"""Random spaces of every metric, and their costs worked out the plain way."""

import numpy as np

from weaklb_cli.geometry.space import (
    EARTH_RADIUS_KM,
    coordinate_space,
    sphere_space,
    with_matrix,
)

KINDS = ("euclidean", "manhattan", "haversine", "precomputed", "categories", "ties")


def random_space(kind, size, squared, seed=0):
    """A space, and all its costs as a matrix."""
    random = np.random.default_rng(seed)
    numbers = random.normal(size=(size, 5))
    if kind == "ties":
        numbers = random.integers(0, 3, (size, 2)).astype(float)
    steps = np.abs(numbers[:, None] - numbers)
    distances, space = np.linalg.norm(steps, axis=2), coordinate_space(numbers, squared=squared)
    if kind == "manhattan":
        distances = steps.sum(axis=2)
        space = coordinate_space(numbers, manhattan=True, squared=squared)
    if kind == "precomputed":
        space = matrix_space(distances, squared=squared)
    if kind == "categories":
        codes, weights = random.integers(0, [3, 40], (size, 2)), np.array([1.0, 0.3])
        distances = np.sqrt(distances**2 + (codes[:, None] != codes) @ (2 * weights**2))
        space = coordinate_space(numbers, codes, weights, squared=squared)
    if kind == "haversine":
        degrees = random.uniform(-90, 90, size), random.uniform(-180, 180, size)
        north, east = np.radians(degrees)
        half = np.sin((north[:, None] - north) / 2) ** 2
        half += np.outer(np.cos(north), np.cos(north)) * np.sin((east[:, None] - east) / 2) ** 2
        distances = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(half))
        space = sphere_space(*degrees, squared=squared)
    return space, distances**2 if squared else distances


def matrix_space(distances, *, squared):
    rows = coordinate_space(np.arange(len(distances), dtype=float)[:, None], squared=squared)
    return with_matrix(rows, distances)
