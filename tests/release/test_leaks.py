"""A marker is planted wherever private values live, and looked for wherever they must not."""

import pandas as pd
import pyarrow.parquet
import pytest

from tests.command import files_in, random_columns, release_of, weaklb, write_csv

MARKER = "Zq7marker"


@pytest.fixture
def marked():
    texts = [f"{MARKER}{row}" for row in range(60)]
    job = pd.Categorical(["cook", "clerk"] * 30, ["cook", "clerk", MARKER])
    return pd.DataFrame(random_columns() | {"code": texts, "note": texts, "job": job})


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize("options", ["--columns x,job", "--keep job", "--strata job --json"])
def test_no_marker_reaches_the_public_folder_or_the_terminal(tmp_path, marked, suffix, options):
    source = tmp_path / "table.parquet"
    marked.attrs["origin"] = MARKER
    marked.set_index(marked["code"].to_numpy()).to_parquet(source)
    release = release_of(
        source, f"-B 3 --id-column code --sensitive note --format {suffix} {options}"
    )
    assert MARKER not in release.run.out + release.run.err
    for name, data in files_in(release.folder).items():
        assert MARKER.encode() not in data or name == f"private/assignments.{suffix}"
    for path in (release.folder / "public").iterdir():
        published = release.table(path.stem)
        assert MARKER not in published.to_csv()
        assert set(published) <= {"cluster_id", "cluster_weight", "x", "y", "z", "job"}
        assert suffix == "csv" or not pyarrow.parquet.read_metadata(path).metadata
    assert release.table("assignments")["id"].str.startswith(MARKER).all()


@pytest.mark.parametrize(
    ("last_line", "options"),
    [
        (f"1,2,3,{MARKER}", ""),
        (f"{MARKER},2,3,a,b,cook", ""),
        (f"inf,2,3,{MARKER},{MARKER},cook", ""),
        (f",2,3,{MARKER},{MARKER},cook", "--missing error"),
        (f"1,2,3,a,b,{MARKER}", "--strata job"),
        ("", "--columns note"),
        ("", "--columns x,note --date-format %d.%m.%Y"),
        ("", "--sensitive note --min-diversity 100"),
        ("", "--metric haversine --columns x,note"),
        ("", "--metric precomputed"),
    ],
)
def test_no_marker_reaches_an_error(tmp_path, marked, last_line, options):
    source = write_csv(tmp_path, **marked)
    source.write_text(source.read_text() + last_line)
    failed = weaklb("anonymize", source, "-B", 3, "-o", tmp_path / "release", *options.split())
    assert failed.code != 0
    assert "unexpectedly" not in failed.err
    assert MARKER not in failed.out + failed.err
