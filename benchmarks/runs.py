"""Runs weaklb and its peers as whole processes, and measures them."""

import contextlib
import json
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from subprocess import PIPE
from typing import Any

import psutil

GIB = 1 << 30


@dataclass(frozen=True)
class Run:
    report: dict[str, Any]
    seconds: float
    peak_bytes: int

    @property
    def cost(self) -> float:
        return self.report["cost"]

    @property
    def loss(self) -> float:
        return self.report["information_loss"]


def anonymize(table: Path, output: Path, options: str) -> Run:
    arguments = ["anonymize", str(table), "-o", str(output), "--force", "--quiet", *options.split()]
    _, seconds, peak = _measure("weaklb_cli", arguments, output.with_suffix(".log"))
    return Run(json.loads((output / "private/report.json").read_text()), seconds, peak)


def peer(name: str, table: Path, scratch: Path, *numbers: int) -> Run:
    arguments = [name, str(table), *map(str, numbers)]
    printed, seconds, peak = _measure("benchmarks.peers", arguments, scratch / "peer.log")
    return Run(json.loads(printed), seconds, peak)


def _measure(module: str, arguments: list[str], log: Path) -> tuple[bytes, float, int]:
    start, peak = time.perf_counter(), 0
    with (
        log.open("w") as errors,
        psutil.Popen([sys.executable, "-m", module, *arguments], stdout=PIPE, stderr=errors) as run,
    ):
        # The peak that the system keeps would include this process's own, from before the fork.
        while run.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, run.memory_info().rss)
            time.sleep(0.02)
        seconds, printed = time.perf_counter() - start, run.stdout.read()
    if run.returncode:
        raise RuntimeError(f"{module} {' '.join(arguments)} failed:\n{log.read_text()}")
    return printed, seconds, peak
