"""How an input was stored leaves no trace in its release."""

import random

import pandas as pd
import pytest

from tests.command import files_in, release_of, tables_in
from tests.inputs import saved
from tests.tables.dialects import COLUMNS, Dialect, random_table


@pytest.mark.parametrize("seed", range(3))
def test_a_dialect_gives_the_release_of_the_clean_file(tmp_path, seed):
    generator = random.Random(seed)
    table = random_table(generator)
    clean = saved(tmp_path, pd.DataFrame(table).to_csv(index=False), "clean.csv")
    messy = saved(tmp_path, Dialect(generator).write(table), "messy.csv")
    options = f"-B 3 --columns {COLUMNS} --microdata --effort fast"
    first, second = (release_of(path, options, path.stem) for path in (clean, messy))
    assert tables_in(first.folder) == tables_in(second.folder)


def test_no_index_metadata_or_unused_category_is_published(tmp_path):
    towns = pd.Categorical(list("aabbab"), categories=["a", "b", "SECRET"])
    frame = pd.DataFrame({"x": [1, 2, 4, 8, 9, 7], "town": towns, "area": towns, "kept": towns})
    frame.index = pd.Index([f"SECRET{row}" for row in range(6)], name="SECRET")
    frame.attrs["source"] = "SECRET"
    frame.to_parquet(source := tmp_path / "table.parquet")
    release = release_of(source, "-B 3 --columns x,town --strata area --keep kept --effort fast")
    assert list(release.table("microdata")) == ["area", "x", "town", "kept"]
    assert not any(b"SECRET" in data for data in files_in(release.folder / "public").values())
