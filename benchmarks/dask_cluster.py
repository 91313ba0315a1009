"""Runs on Dask: what the cells cost, and a table that the workers cannot hold."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from benchmarks.results import Bench

WORKERS = 2
WORKER_LIMIT = 1024 << 20
COLUMNS = 64
TABLE_ROWS = (800_000, 6_400_000)
OPTIONS = "-B 20 --effort none"

_GROUP_ROWS = 25_000
_FACTORS = 3
_FLAT = 1.25  # The most that the client may grow by.
_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def cost_against_one_machine(bench: Bench) -> None:
    table = bench.clumps(1_000_000, 4)
    for options in ("-B 5", "-B 10000 -k 100"):
        alone, spread = (
            bench.anonymize(table, f"{options} {more}") for more in ("", "--scheduler local")
        )
        excess = 100 * (spread.cost / alone.cost - 1)
        ratios = f"ratio {spread.report['ratio']:.2f} against {alone.report['ratio']:.2f}"
        bench.goal(
            f"1,000,000 x 4, `{options}`, on Dask",
            "Within 2% of one machine's cost",
            f"{excess:+.2f}%, {ratios}, {spread.seconds / alone.seconds:.1f} times as long",
            excess <= 2,
        )


def larger_than_memory(bench: Bench) -> None:
    """A table's bytes are those of its values, all of which are clustered."""
    peaks, table = [], bench.scratch / "wide.parquet"
    with _cluster(bench.scratch / "cluster") as address:
        for rows in TABLE_ROWS:
            _write_table(table, rows)
            peaks.append(bench.anonymize(table, f"{OPTIONS} --scheduler {address}").peak_bytes)
    small, large = (8 * rows * COLUMNS for rows in TABLE_ROWS)
    bench.goal(
        f"{TABLE_ROWS[1]:,} x {COLUMNS}, `{OPTIONS}`, "
        f"{WORKERS} workers of {WORKER_LIMIT >> 20} MiB",
        "Several times a worker's limit, with the client's memory flat",
        f"{large / WORKER_LIMIT:.1f} times the limit; the client peaks at {peaks[1] >> 20} MiB, "
        f"and at {peaks[0] >> 20} MiB on 1/{large // small} of the rows",
        peaks[1] <= _FLAT * peaks[0],
    )


def _write_table(path: Path, rows: int) -> None:
    """Correlated columns: mixtures of a few hidden factors, with a little noise of their own."""
    random = np.random.default_rng(0)
    mixture, names = random.normal(size=(COLUMNS, _FACTORS)), [f"x{n}" for n in range(COLUMNS)]
    schema = pa.schema(dict.fromkeys(names, pa.float64()))
    with pyarrow.parquet.ParquetWriter(path, schema, use_dictionary=False) as writer:
        for _ in range(rows // _GROUP_ROWS):
            values = mixture @ random.normal(size=(_FACTORS, _GROUP_ROWS))
            values += 0.01 * random.normal(size=values.shape)
            writer.write_table(pa.table(list(values), schema=schema))


@contextlib.contextmanager
def _cluster(folder: Path) -> Iterator[str]:
    """A scheduler and its workers as separate processes on loopback. Dask enforces the limit."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True, mode=0o700)
    contact = folder / "scheduler.json"
    with contextlib.ExitStack() as stack:
        log = stack.enter_context((folder / "log").open("w"))

        def start(*arguments: str) -> subprocess.Popen[bytes]:
            command = [sys.executable, "-m", "dask", *arguments, *_LOOPBACK]
            environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}
            command += ["--scheduler-file", str(contact)]
            process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
            stack.enter_context(process)
            stack.callback(process.terminate)
            return process

        scheduler = start("scheduler", "--port", "0")
        for _ in range(WORKERS):
            start("worker", "--nthreads", "1", "--memory-limit", str(WORKER_LIMIT))
        while scheduler.poll() is None and not (contact.exists() and contact.stat().st_size):
            time.sleep(0.1)
        yield json.loads(contact.read_text())["address"]
