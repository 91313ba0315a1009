import datetime
import shutil

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.audit.releases import in_threes, made
from weaklb_cli.audit.verify import Verifier
from weaklb_cli.release.destination import Destination
from weaklb_cli.release.release import Release

verify_folder = Verifier().folder
OPTIONS = {
    "columns": ["code", "=pay", "born", "job"],
    "categorical": ["code"],
    "strata": ["ZONE"],
    "keep": ["score", "note"],
    "id_column": "who",
}


def written(release, folder):
    destination = Destination.checked(folder, force=False, source=None)
    Release(release.contents, release.report, release.features).write(destination)
    return folder


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """Values that CSV could change: codes sorted as numbers, formulas, blanks, leading zeros."""
    generator, size = np.random.default_rng(0), 60
    columns = {
        "who": [f"{row:03}" for row in range(size)],
        "zone": np.repeat([9, 10], size // 2),
        "code": generator.choice([2, 10, 100], size),
        "=pay": generator.normal(size=size),
        "born": [datetime.date(1980, 1, 1) + datetime.timedelta(row**2) for row in range(size)],
        "job": generator.choice(np.array(["=1+1", "a,b", None]), size),
        "score": generator.choice([-1.5, 0.0, 2.0, np.nan], size),
        "note": generator.choice(np.array(["SECRET", "007", None]), size),
    }
    path = tmp_path_factory.mktemp("input") / "people.parquet"
    pq.write_table(pa.table(columns), path)
    return path


@pytest.fixture(scope="module")
def originals(source):
    folders = {}
    for suffix in ("csv", "parquet"):
        own = made(source, in_threes(60), range(0, 60, 3), format=suffix, **OPTIONS)
        folders[suffix] = written(own, source.with_name(suffix))
    return folders


@pytest.fixture
def csv(originals, tmp_path):
    return shutil.copytree(originals["csv"], tmp_path / "csv")


@pytest.fixture
def parquet(originals, tmp_path):
    return shutil.copytree(originals["parquet"], tmp_path / "parquet")


def test_written_releases_pass(csv, parquet, source):
    for folder in (csv, parquet):
        assert verify_folder(folder, source) == verify_folder(folder) == []


def test_far_dates_with_fractions_of_a_second(tmp_path):
    moments = [datetime.datetime(9000, 1, day, microsecond=5000) for day in (1, 2, 4)]
    own = made({"until": moments}, [[0, 1, 2]], columns=["until"])
    assert verify_folder(written(own, tmp_path / "release"), own.features) == []


def test_tables_may_be_folders_of_parts(parquet, source):
    for path in list(parquet.rglob("*.parquet")):
        table = pq.read_table(path)
        path.unlink()
        path.mkdir()
        pq.write_table(table[:5], path / "part-0.parquet")
        pq.write_table(table[5:], path / "part-1.parquet")
    assert verify_folder(parquet, source) == []
    (parquet / "public/microdata.parquet/notes.txt").touch()
    assert "notes.txt is no part" in verify_folder(parquet)[0]


def test_another_input_is_noticed(csv, source, tmp_path):
    pq.write_table(pq.read_table(source)[1:], tmp_path / "other.parquet")
    [violation] = verify_folder(csv, tmp_path / "other.parquet")
    assert "checksum" in violation


def test_a_missing_input_or_folder_is_named(csv, tmp_path):
    assert "gone.csv" in verify_folder(csv, tmp_path / "gone.csv")[0]
    assert "report.json cannot be read" in verify_folder(tmp_path / "gone")[0]


def test_an_open_private_folder(csv):
    (csv / "private").chmod(0o750)
    assert verify_folder(csv) == ["private/ is open to other users: its mode is 0750, not 0700."]


@pytest.mark.parametrize("name", ["assignments.csv", ".hidden", "representatives.parquet"])
def test_stray_files(csv, name):
    (csv / "public" / name).touch()
    [violation] = verify_folder(csv)
    assert f"public/{name} is no part of the release" in violation


def test_a_table_that_is_a_link(csv):
    table = csv / "public/microdata.csv"
    table.symlink_to(table.rename(csv / "private/microdata.csv"))
    assert verify_folder(csv) == ["public/microdata.csv is a link to somewhere else."]


def test_parquet_metadata(parquet):
    path = parquet / "public/representatives.parquet"
    pq.write_table(pq.read_table(path).replace_schema_metadata({"source": "SECRET"}), path)
    assert verify_folder(parquet) == ["public/representatives.parquet carries Parquet metadata."]


def test_unused_dictionary_values(parquet):
    path = parquet / "public/microdata.parquet"
    table = pq.read_table(path)
    notes = table["note"].combine_chunks().dictionary_encode()
    padded = pa.DictionaryArray.from_arrays(notes.indices, [*notes.dictionary.to_pylist(), "x"])
    pq.write_table(table.set_column(table.num_columns - 1, "note", padded), path)
    [violation] = verify_folder(parquet)
    assert "dictionary values that no row uses" in violation


def test_json_must_be_strict(csv):
    path = csv / "private/report.json"
    path.write_text(path.read_text().replace('"seconds": ', '"seconds": NaN, "": ', 1))
    assert verify_folder(csv) == ["private/report.json holds NaN, which is not JSON."]


DAMAGE = {
    "emptied": lambda data: b"",
    "cut off": lambda data: data[: len(data) // 2],
    "without its first line": lambda data: data.partition(b"\n")[2] + b"\n",
    "not text": lambda data: b"\xff\xfe\x00" + data[::-1],
    "doubled": lambda data: data + data[:-1],
}


@pytest.mark.parametrize("damage", ["deleted", *DAMAGE])
def test_damaged_files_are_violations_that_quote_no_values(csv, parquet, source, damage):
    for folder in (csv, parquet):
        for path in sorted(folder.glob("*/*")):
            if path.suffix == ".html" and damage != "deleted":
                continue
            data = path.read_bytes()
            path.unlink()
            if damage in DAMAGE:
                path.write_bytes(DAMAGE[damage](data))
            found = verify_folder(folder, source)
            assert found, path.name
            assert "SECRET" not in str(found)
            path.write_bytes(data)


def test_changed_bytes_never_raise(csv, parquet, source):
    generator, rejected = np.random.default_rng(0), 0
    for folder in (csv, parquet):
        for path in sorted(folder.glob(f"*/*.{folder.name}")):
            data = path.read_bytes()
            for place in generator.integers(len(data), size=12):
                path.write_bytes(data[:place] + generator.bytes(1) + data[place + 1 :])
                rejected += bool(verify_folder(folder, source))
            path.write_bytes(data)
    assert rejected > 36  # Parquet has bytes that mean nothing to a reader.
