"""From a store to a store."""

import json
import signal

import pandas as pd
import pytest

from tests.command import random_columns, release_of, start, weaklb
from tests.storage.keys import KEY_ID, SECRET
from tests.storage.listing import names_in
from weaklb_cli import anonymize
from weaklb_cli.distributed import connection, local
from weaklb_cli.tables import pieces

FAST = ("-B", 3, "--effort", "none")


def stored_parts(folder):
    for seed, town in enumerate(["Ely", "Rye"]):
        part = pd.DataFrame(random_columns(300, seed)).to_parquet(row_group_size=200)
        (folder / f"town={town}/part.parquet").write_bytes(part)
    return folder


@pytest.mark.parametrize("kind", ["csv", "parquet", "xlsx", "dta"])
def test_a_stored_release_equals_a_local_one(table, bucket, kind):
    source, output = bucket / "in/table.csv", bucket / "out"
    source.write_bytes(table.read_bytes())
    options = f"-B 3 --effort none --microdata --describe --format {kind}"
    made = weaklb("anonymize", source, "-o", output, *options.split())
    assert f"Publish only  {output}/public" in made.out
    assert f"Give {output}/private/ an access rule" in made.err
    local = release_of(table, options).folder
    assert names_in(output) == sorted(str(path.relative_to(local)) for path in local.glob("*/*"))
    for name in names_in(output):
        data = (output / name).read_bytes()
        assert "report" in name or data == (local / name).read_bytes()
        assert SECRET.encode() not in data and KEY_ID.encode() not in data
    for folder, given in [(output, source), (output, table), (local, source)]:
        assert weaklb("verify", folder, "--input", given).code == 0
    (output / "public/more/notes.txt").write_bytes(b"mine")
    assert "must not be published" in weaklb("verify", output).err


def test_on_dask(bucket, monkeypatch):
    monkeypatch.setattr(pieces, "TASK_ROWS", 300)
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 300)
    monkeypatch.setattr(local, "free_memory", lambda: 16 << 30)
    source, output = stored_parts(bucket / "in"), bucket / "out"
    options = {"min_size": 3, "effort": "none", "scheduler": "local", "threads": 1}
    result = anonymize(str(source), output=str(output), describe=True, **options)
    [resource] = json.loads((output / "public/datapackage.json").read_bytes())["resources"]
    assert resource["path"][0] == "representatives.parquet/part-000000.parquet"
    assert result.assignments["row"].nunique() == 600
    assert "private/assignments.parquet/part-000001.parquet" in names_in(output)
    assert weaklb("verify", output, "--input", source).code == 0
    assert weaklb("anonymize", source, *FAST, "-o", output, "--force").code == 0
    assert len(names_in(output)) == 4


def test_from_python(bucket):
    result = anonymize(str(stored_parts(bucket / "in")), min_size=3, effort="none", strata="town")
    result.write(str(bucket / "out"))
    assert json.loads((bucket / "out/private/report.json").read_bytes()) == result.report
    assert weaklb("verify", bucket / "out", "--input", bucket / "in").code == 0


def test_history_is_refused_in_a_store(bucket, tmp_path):
    source = stored_parts(bucket / "lake/people")
    (source / "_delta_log/0.json").write_bytes(b"{}")
    for named in (source.parent, source / "town=Ely"):
        assert "Delta Lake" in weaklb("anonymize", named, *FAST, "-o", tmp_path / "out").err


def test_what_is_absent_is_named(table, bucket):
    absent = f"{bucket}-absent"
    for arguments in [
        (bucket / "x.csv", "-o", bucket / "out"),
        (f"{absent}/x.csv", "-o", bucket / "out"),
        (table, "-o", f"{absent}/out"),
    ]:
        assert "No such object or bucket" in weaklb("anonymize", *arguments, *FAST).err
    assert "not a folder" in weaklb("verify", bucket / "out").err
    assert names_in(bucket) == []


def test_a_killed_upload_does_not_verify_and_the_next_run_clears_it(table, bucket):
    die = """
import os
from weaklb_cli.storage import StoredPath
copy = StoredPath.copy
StoredPath.copy = lambda a, b: os.kill(os.getpid(), 9) if a.suffix == ".json" else copy(a, b)
"""
    output = bucket / "out"
    process = start("anonymize", table, *FAST, "--microdata", "-o", output, setup=die)
    process.communicate()
    assert process.returncode == -signal.SIGKILL
    [draft] = output.glob("private/.weaklb-*")
    assert (output / "public/microdata.csv").exists()
    assert weaklb("verify", output).code == weaklb("verify", draft).code == 1
    assert weaklb("anonymize", table, *FAST, "-o", output).code == 0
    assert weaklb("verify", output, "--input", table).code == 0
    assert len(names_in(output)) == 4
