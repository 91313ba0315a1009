"""The tables that the benchmarks make for themselves."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import shortest_path

_CLUMPS = 60


def write_clumps(path: Path, rows: int, columns: int) -> None:
    """Gaussian clumps of unequal spread, the j-th with a share of the rows that falls as 1/j."""
    random = np.random.default_rng(0)
    places, widths = random.normal(0, 3, (_CLUMPS, columns)), random.uniform(0.3, 1.2, _CLUMPS)
    odds = 1 / np.arange(1, _CLUMPS + 1)
    clumps = random.choice(_CLUMPS, rows, p=odds / odds.sum())
    values = random.normal(places[clumps], widths[clumps, None])
    pd.DataFrame(values).add_prefix("x").to_parquet(path, index=False)


def write_noise(path: Path, rows: int, columns: int) -> None:
    """Independent Gaussian columns, in which no tree finds neighbours quickly."""
    values = np.random.default_rng(0).normal(size=(rows, columns))
    pd.DataFrame(values).add_prefix("x").to_parquet(path, index=False)


def write_graph_distances(graph: Path, path: Path) -> None:
    """From an OR-Library p-median file. Of a repeated edge, the last length holds."""
    (nodes, _, _), *edges = np.loadtxt(graph, dtype=int)
    lengths = np.zeros((nodes, nodes))
    for start, end, length in edges:
        lengths[start - 1, end - 1] = lengths[end - 1, start - 1] = length
    pd.DataFrame(shortest_path(lengths)).add_prefix("to").to_parquet(path, index=False)


def write_survey(path: Path, rows: int) -> list[str]:
    """Skewed amounts, whole numbers and categories, full of ties. Returns the columns' names."""
    random = np.random.default_rng(0)
    age = np.minimum(18 + random.gamma(3, 8, rows), 95).astype(int)
    hours = random.choice([0, 20, 35, 40, 50], rows, p=[0.25, 0.1, 0.15, 0.4, 0.1])
    income = ((hours + 8) * random.lognormal(6.3 + age / 100, 0.6)).round(-2)
    gains = (random.lognormal(7, 1.5, rows) * (random.random(rows) < 0.1)).round()
    numbers = {"age": age, "hours": hours, "income": income, "gains": gains}
    odds = 1 / np.arange(1, 13)
    categories = {
        "sex": random.choice(["f", "m"], rows),
        "region": random.choice(list("ABCDEFGHIJKL"), rows, p=odds / odds.sum()),
    }
    frame = pd.DataFrame(numbers | {"children": random.poisson(1.1, rows)} | categories)
    frame.to_parquet(path, index=False)
    return list(frame)
