"""Runs the benchmarks and prints their tables as Markdown."""

import argparse
import platform
import tempfile
from pathlib import Path

import psutil

from benchmarks import dask_cluster, features, quality, speed
from benchmarks.results import Bench
from benchmarks.runs import GIB
from weaklb_cli.warmup import warm_up
from weaklb_cli.workers import ignore_progress

_ON_PUBLIC_DATA = {
    "losses": quality.known_losses,
    "thorough": quality.at_thorough,
    "costs": quality.known_costs,
    "ratios": quality.certificates,
    "tables": quality.other_tables,
    "ranges": features.ranges,
    "categories": features.categories,
    "closeness": features.closeness,
}
_ON_GENERATED_DATA = {
    "large-ratios": speed.large_certificates,
    "mdav": speed.against_mdav,
    "shapes": speed.other_shapes,
    "k-means-constrained": speed.against_constrained_k_means,
    "fasterpam": speed.against_faster_pam,
    "growth": speed.growth,
    "rules": features.rules_at_scale,
    "dask-cost": dask_cluster.cost_against_one_machine,
    "dask-memory": dask_cluster.larger_than_memory,
}


def main() -> None:
    parts = _ON_PUBLIC_DATA | _ON_GENERATED_DATA
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of public tables")
    parser.add_argument("--only", nargs="+", choices=parts, help="run just these parts")
    arguments = parser.parse_args()
    chosen = arguments.only or list(parts if arguments.data else _ON_GENERATED_DATA)
    if not arguments.data and set(chosen) & set(_ON_PUBLIC_DATA):
        parser.error(f"{', '.join(_ON_PUBLIC_DATA)} need --data")
    with tempfile.TemporaryDirectory(prefix="weaklb-bench-") as scratch:
        bench = Bench(Path(scratch), arguments.data)
        _compile(bench)
        try:
            for name in chosen:
                parts[name](bench)
        finally:  # A failure late in a long run should not cost what was measured.
            _print(bench)


def _print(bench: Bench) -> None:
    memory = psutil.virtual_memory().total / GIB
    print(f"{psutil.cpu_count()} cores, {memory:.0f} GiB, Python {platform.python_version()}\n")
    print(bench.as_markdown())


def _compile(bench: Bench) -> None:
    """Fill the compile caches, ours and MDAV's, so that no timed run pays for them."""
    warm_up(ignore_progress)
    bench.peer("mdav", bench.clumps(2000), 5)


if __name__ == "__main__":
    main()
