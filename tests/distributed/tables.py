"""Tables of a few cells each."""

import numpy as np
import pandas as pd

from weaklb_cli.distributed import cuts

TASK_ROWS = 500
ROWS = 3 * TASK_ROWS


def clumps(rows=ROWS, seed=0):
    random = np.random.default_rng(seed)
    middles = 4 * random.normal(size=(6, 2))
    points = middles[random.integers(6, size=rows)] + random.normal(size=(rows, 2))
    return pd.DataFrame(points, columns=["x", "y"])


def with_outliers():
    """Five of them, which belong together but lie in different cells."""
    frame = clumps()
    frame.loc[:4, "y"] = 30
    return frame


def people(rows=ROWS):
    random = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "person": [f"p{number // 2}" if number % 7 else None for number in range(rows)],
            "age": random.integers(18, 30, rows).repeat(2)[:rows].astype(float),
            "pay": np.round(random.pareto(0.7, rows)),
            "born": np.datetime64("1990-01-01") + random.integers(3, size=rows).astype("m8[D]"),
            "job": random.choice(["cook", "judge", "nurse", None], rows, p=[0.6, 0.01, 0.3, 0.09]),
        }
    )
    frame.loc[random.random(rows) < 0.03, "age"] = np.nan
    # One stratum of several cells, and many small ones.
    frame["ward"] = np.where(np.arange(rows) % 3, -1, np.arange(rows) // 60)
    frame["ill"] = random.choice(["flu", "cold", None], rows)
    frame["note"] = random.normal(size=rows)
    return frame


def write_parquet(folder, frame):
    path = folder / "table.parquet"
    frame.to_parquet(path, row_group_size=400)
    return path


def cut(space, cell_size, least=1, sample=slice(None)):
    """The cuts, and the records of each cell."""
    rows = np.arange(space.size)
    region = cuts.cut_space(space.take(rows[sample]), rows[sample], cell_size)
    counts = np.bincount(
        cuts.find_cells(region, space.points, rows), minlength=cuts.count_cells(region)
    )
    region = cuts.without_short_cells(region, counts, least)
    found = cuts.find_cells(region, space.points, rows)
    return region, [rows[found == cell] for cell in range(cuts.count_cells(region))]
