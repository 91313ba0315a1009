"""The same run on a Dask cluster. Dask is imported only when a run asks for it."""

import contextlib
import importlib.util
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from weaklb_cli.errors import UsageError
from weaklb_cli.options import Options
from weaklb_cli.release.destination import STANDARD_INPUT, Destination
from weaklb_cli.runner import Runner
from weaklb_cli.storage import is_place, locate
from weaklb_cli.workers import Progress, ignore_progress


def release_on_cluster(
    source: Any,
    options: Options,
    destination: Destination,
    progress: Progress = ignore_progress,
    warn: Callable[[list[str]], None] = lambda warnings: None,
) -> dict[str, Any]:
    """Write the release and return its report. `warn` gets the input's warnings early."""
    if not is_place(source) or source == STANDARD_INPUT:
        raise UsageError("--scheduler needs a Parquet file or folder that the workers can reach.")
    _require_dask()
    from weaklb_cli.distributed.connection import connected
    from weaklb_cli.distributed.run import run

    with connected(options, progress) as cluster:
        return run(cluster, locate(source).absolute(), options, destination, warn)


@contextlib.contextmanager
def runner_on_cluster(scheduler: str, source: Path, progress: Progress) -> Iterator[Runner]:
    """For passes that only read `source`."""
    _require_dask()
    from weaklb_cli.distributed.connection import connected
    from weaklb_cli.distributed.dask_runner import DaskRunner

    with (
        connected(Options(scheduler=scheduler), progress) as cluster,
        cluster.readied(source, None),
    ):
        yield DaskRunner(cluster=cluster)


def _require_dask() -> None:
    if not all(map(importlib.util.find_spec, ("dask", "distributed"))):
        raise UsageError("--scheduler needs Dask. Install it with: pip install 'weaklb[dask]'")
