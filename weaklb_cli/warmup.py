"""Fill the cache of compiled code, by small runs that between them take every path."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from weaklb_cli.api import anonymize
from weaklb_cli.compiled import cache_root
from weaklb_cli.errors import WeaklbError
from weaklb_cli.workers import Progress

_ROWS = 120
_LARGE_TABLE = (40_000, 32)  # Too large and wide for a tree to find exact neighbours.
_RUNS: list[dict[str, Any]] = [
    {},
    {"mode": "strict", "effort": "normal"},
    {"mode": "weak", "objective": "median"},
    {"epsilon": 0.5},
    {"beta": 0.5},
    {"columns": "x"},
    {"columns": "x", "mode": "strict"},
    {"columns": "x,y,group"},
    {"min_size": 50},
    {"max_clusters": 3},
    {"max_clusters": 3, "centers": "records"},
    {"centers": "records"},
    {"min_size": None, "min_size_column": "bound"},
    {"metric": "manhattan"},
    {"metric": "haversine"},
    {"solver": "primal-dual"},
    {"solver": "lp-rounding"},
    {"weight_column": "bound"},
    {"sensitive": "group", "min_diversity": 2},
    {"sensitive": "group", "t_closeness": 0.3},
    {"sensitive": "group", "min_diversity": 2, "min_size": 50},
    {"columns": "x,y,gaps,group", "missing": "keep", "ranges": True, "microdata": True},
]


def warm_up(progress: Progress) -> Path:
    """Returns the cache's folder."""
    if (folder := cache_root()) is None:
        raise WeaklbError("No cache folder can be written. Set NUMBA_CACHE_DIR to one that can.")
    runs, logger = list(_runs()), logging.getLogger("weaklb")
    was_disabled, logger.disabled = logger.disabled, True  # Its warnings concern nobody.
    try:
        for done, (table, options) in enumerate(runs):
            progress("Compiling", done / len(runs))
            anonymize(table, **options)
    finally:
        logger.disabled = was_disabled
    return folder


def _runs() -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    generator = np.random.default_rng(0)
    x, y = generator.normal(size=(2, _ROWS))
    table = pd.DataFrame({"x": x, "y": y, "gaps": np.where(x > 1, np.nan, y)})
    table["group"] = generator.choice(list("abc"), _ROWS)
    table["bound"] = generator.integers(3, 6, _ROWS)
    usual = {"min_size": 3, "effort": "fast"}
    for options in _RUNS:
        yield table, usual | {"columns": "x,y"} | options
    yield pd.DataFrame(np.abs(x[:, None] - x)), usual | {"metric": "precomputed"}
    wide = pd.DataFrame(generator.normal(size=_LARGE_TABLE))
    yield wide, usual | {"effort": "none"}
    yield wide, usual | {"effort": "none", "metric": "manhattan"}
    yield wide[[0, 1]], usual | {"min_size": 100}
