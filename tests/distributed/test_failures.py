"""Lost workers, bad input and damaged parts."""

import os
import signal
import time

import distributed
import numpy as np
import pyarrow.compute as pc
import pyarrow.parquet
import pytest

from tests.command import Written, release_of, tables_in, weaklb
from tests.distributed.tables import ROWS, clumps, with_outliers, write_parquet
from weaklb_cli.distributed import release_on_cluster, run, tasks
from weaklb_cli.errors import WeaklbError
from weaklb_cli.options import resolve_options
from weaklb_cli.release.destination import Destination


def replace_busiest_worker(client):
    """Kill the one that holds most results, and wait until its successor has joined."""
    held = client.has_what()
    victim = max(held, key=lambda worker: len(held[worker]))
    assert held[victim]
    os.kill(client.run(os.getpid)[victim], signal.SIGKILL)
    while len(client.nthreads().keys() - {victim}) < len(held):
        time.sleep(0.1)


def test_a_lost_worker_and_the_number_of_workers_change_nothing(tmp_path, scheduler):
    source, steps = write_parquet(tmp_path, with_outliers()), ["Writing"]
    alone = release_of(source, "-B 5 --effort fast --scheduler local --threads 1")

    def kill_before(step, done):
        if step in steps:
            steps.remove(step)
            replace_busiest_worker(client)

    folder = tmp_path / "troubled"
    with distributed.Client(scheduler, set_as_default=False) as client:
        options = resolve_options(min_size=5, effort="fast", scheduler=scheduler)
        release_on_cluster(source, options, Destination.checked(folder, False, None), kill_before)
    assert steps == []
    assert tables_in(folder) == tables_in(alone.folder)
    for key in ("cost", "lower_bound", "risk", "utility"):
        assert Written(folder, None).report[key] == alone.report[key]


def refusal(source, scheduler, options):
    output = source.with_name("release")
    failed = weaklb("anonymize", source, "-o", output, "--scheduler", scheduler, *options.split())
    assert failed.code == 1
    assert set(source.parent.iterdir()) <= {source}
    return failed.err


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, f"-B {ROWS + 1}", "1,500 usable rows"),
        ({"x": np.where(np.arange(ROWS) == 1234, np.inf, 1)}, "-B 3", "row 1234 "),
        ({"x": np.where(np.arange(ROWS) > 777, np.nan, 1)}, "-B 3 --missing error", "row 778 "),
        ({"who": np.arange(ROWS) % 2}, "-B 3 --id-column who", "only 2 different people"),
        ({"ward": np.arange(ROWS) < 2}, "-B 3 --strata ward", "1 of 2 strata, with 2 rows"),
        ({"z": ["1", "2"] * (ROWS // 2)}, "-B 3 --columns x,z", "--categorical"),
        ({"z": [f"p{n}" for n in range(ROWS)]}, "-B 3 --columns x,z", "an identifier"),
        ({"x": "a", "y": "b"}, "-B 3", "no numeric column"),
    ],
)
def test_bad_data(tmp_path, scheduler, change, options, message):
    source = write_parquet(tmp_path, clumps().assign(**change))
    assert message in refusal(source, scheduler, options)


def test_bad_files(table, scheduler):
    assert "is not Parquet" in refusal(table, scheduler, "-B 3")
    table.write_bytes(b"PAR1 and no more")
    assert "not a whole Parquet file" in refusal(table, scheduler, "-B 3")
    table.unlink()
    assert "cannot read" in refusal(table, scheduler, "-B 3")


def test_workers_with_too_little_memory(table, scheduler, monkeypatch):
    monkeypatch.setattr(tasks, "LEAST_MEMORY", 1 << 40)
    assert "MiB of memory" in refusal(table, scheduler, "-B 3")


def with_column(name, change):
    return lambda table: table.set_column(table.column_names.index(name), name, change(table[name]))


@pytest.mark.parametrize(
    ("table", "damage", "rule"),
    [
        ("private/assignments", lambda table: table[5:], "assigned rows"),
        (
            "private/assignments",
            with_column("cluster_id", lambda ids: pc.divide(ids, 2)),
            "weighs less",
        ),
        (
            "public/representatives",
            with_column("x", lambda x: pc.subtract(x, 99)),
            "not in the order",
        ),
    ],
)
def test_a_damaged_part_is_not_released(tmp_path, scheduler, monkeypatch, table, damage, rule):
    def write_and_damage(*arguments):
        write_tables(*arguments)
        part = arguments[-1] / f"{table}.parquet/part-000001.parquet"
        pyarrow.parquet.write_table(
            damage(pyarrow.parquet.read_table(part)), part, store_schema=False
        )

    write_tables = run.write_tables
    monkeypatch.setattr(run, "write_tables", write_and_damage)
    source = write_parquet(tmp_path, clumps())
    assert rule in refusal(source, scheduler, "-B 3 --mode strict --effort none")


def test_a_tasks_failure_carries_no_value(monkeypatch):
    monkeypatch.delenv("WEAKLB_TRACEBACK", raising=False)
    with pytest.raises(WeaklbError, match="ValueError") as failure:
        tasks.task(float, "a private value").compute(scheduler="sync")
    assert "private" not in str(failure.value)
    assert failure.value.__context__ is failure.value.__cause__ is None
