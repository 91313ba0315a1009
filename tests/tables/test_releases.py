"""Inputs through the whole command. How one was stored leaves no trace in its release."""

import random

import pandas as pd
import pytest

from tests.command import files_in, release_of, tables_in, weaklb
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


@pytest.mark.parametrize(
    ("text", "published", "warning"),
    [
        ("x\r1\r2\r6\r", {"x": [3]}, ""),
        ("1,10\n2,20\n6,60\n", {"column1": [3], "column2": [30]}, "--header"),
        ("n,x\n1,9\n2,1\n3,5\n4,5\n5,20\n", {"n": [3], "x": [8]}, "--id-column"),
    ],
    ids=["lines end in CR", "no header", "row numbers"],
)
def test_an_odd_file_is_published_with_a_fitting_warning(tmp_path, text, published, warning):
    release = release_of(saved(tmp_path, text), "-B 3 --mode strict")
    assert release.table("representatives").iloc[:, 2:].to_dict("list") == published
    assert warning in release.run.err


@pytest.mark.parametrize(
    ("text", "place"),
    [("a,b,c\n1,2\n3,4\n5,6\n", "line 2:"), ("a,b\n1,10\n2,12 kg\n3,14\n", "line 3, column 'b':")],
)
def test_a_faulty_file_stops_the_command_with_its_place(tmp_path, text, place):
    source = saved(tmp_path, text)
    failed = weaklb("anonymize", source, "-B", 3, "-o", tmp_path / "release")
    assert (failed.code, list(tmp_path.iterdir())) == (1, [source])
    assert place in failed.err and "kg" not in failed.err
