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
from typing import Any

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet

WORKERS = 2
WORKER_LIMIT = 768 << 20
COLUMNS = 64
TABLE_ROWS = (800_000, 6_400_000)
OPTIONS = ("-B", "20", "--effort", "none")

_GROUP_ROWS = 25_000
_FACTORS = 3
_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def cost_against_one_machine(table: Path, scratch: Path) -> dict[str, float]:
    """Both runs have B = 5 and otherwise the defaults."""
    figures = {}
    for name, options in (("one_machine", ()), ("dask", ("--scheduler", "local"))):
        report, seconds, _ = _anonymize(table, scratch / name, "-B", "5", *options)
        figures |= {f"{name}_{key}": report[key] for key in ("cost", "lower_bound")}
        figures[f"{name}_seconds"] = seconds
    return figures


def larger_than_memory(scratch: Path) -> dict[str, Any]:
    """A table's bytes are those of its values, all of which are clustered."""
    runs, table = [], scratch / "wide.parquet"
    with _cluster(scratch / "cluster") as address:
        for rows in TABLE_ROWS:
            _write_table(table, rows)
            _, seconds, peak = _anonymize(table, scratch / "wide", *OPTIONS, "--scheduler", address)
            size = 8 * rows * COLUMNS
            runs.append(
                {"rows": rows, "table_bytes": size, "client_peak_bytes": peak, "seconds": seconds}
            )
    table.unlink()
    shutil.rmtree(scratch / "wide")
    setup = {"workers": WORKERS, "worker_limit_bytes": WORKER_LIMIT, "columns": COLUMNS}
    return setup | {"options": " ".join(OPTIONS), "runs": runs}


def _anonymize(table: Path, output: Path, *options: str) -> tuple[dict[str, Any], float, int]:
    """The report, the seconds, and the peak memory of the command's own process."""
    command = [sys.executable, "-m", "weaklb_cli", "anonymize", str(table), "-o", str(output)]
    start, peak = time.perf_counter(), 0
    with psutil.Popen([*command, "--force", "--quiet", *options]) as process:
        # The peak that the system keeps would include this process's own, from before the fork.
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.05)
    if process.returncode:
        raise RuntimeError(f"weaklb ended with exit code {process.returncode}.")
    seconds = time.perf_counter() - start
    return json.loads((output / "private/report.json").read_text()), seconds, peak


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
