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
import pandas as pd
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
_TITLE = "On Dask"
_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def cost_against_one_machine(bench: Bench) -> None:
    random, frame = np.random.default_rng(0), pd.read_parquet(bench.clumps(600_000, 4))
    visits, skewed = bench.scratch / "visits.parquet", bench.scratch / "skewed.parquet"
    rules = f"--columns {','.join(frame)} --strata ward --person-column person --microdata"
    for name, count in (("ward", 40), ("person", 400_000), ("illness", 8)):
        frame[name] = (count * random.random(len(frame)) ** 2).astype(int).astype(str)
    frame.to_parquet(visits)
    pd.DataFrame(random.lognormal(size=(10**6, 4))).add_prefix("x").to_parquet(skewed)
    for work, table, options in (
        ("1,000,000 x 4, `-B 5`", bench.clumps(10**6, 4), "-B 5"),
        ("1,000,000 x 4, lognormal, `-B 20 -k 100`", skewed, "-B 20 -k 100"),
        (
            "600,000 x 4 with strata, people, diversity and microdata",
            visits,
            f"-B 5 {rules} --sensitive illness --min-diversity 2",
        ),
    ):
        alone, spread = (
            bench.anonymize(table, f"{options} {more}") for more in ("", "--scheduler local")
        )
        bench.figure(
            _TITLE,
            work,
            f"{100 * (spread.cost / alone.cost - 1):+.2f}% on one machine's cost, ratio "
            f"{spread.report['ratio']:.2f} against {alone.report['ratio']:.2f}, "
            f"{spread.seconds / alone.seconds:.1f} times as long",
        )


def larger_than_memory(bench: Bench) -> None:
    """A table's bytes are those of its values, all of which are clustered."""
    peaks, table = [], bench.scratch / "wide.parquet"
    with _cluster(bench.scratch / "cluster") as address:
        for rows in TABLE_ROWS:
            _write_table(table, rows)
            peaks.append(bench.anonymize(table, f"{OPTIONS} --scheduler {address}").peak_bytes)
    small, large = (8 * rows * COLUMNS for rows in TABLE_ROWS)
    bench.figure(
        _TITLE,
        f"{TABLE_ROWS[1]:,} x {COLUMNS}, `{OPTIONS}`, "
        f"{WORKERS} workers of {WORKER_LIMIT >> 20} MiB",
        f"{large / WORKER_LIMIT:.1f} times a worker's limit; "
        f"the client peaks at {peaks[1] >> 20} MiB, "
        f"and at {peaks[0] >> 20} MiB on 1/{large // small} of the rows",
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
