"""A private cluster on this machine, which leaves nothing behind."""

import contextlib
import logging
import os
import shutil
import signal
import tempfile
from collections.abc import Iterator
from functools import partial
from multiprocessing import resource_tracker
from typing import Any

import dask
import distributed
import psutil

from weaklb_cli.interrupts import cleaned_up_by, uninterrupted
from weaklb_cli.tables.limits import free_memory
from weaklb_cli.workers import available_cores

_LOOPBACK = "127.0.0.1"
_WORKER_MEMORY = 1 << 30
_SETTINGS = {
    # Dask always opens an HTTP port. These leave it nothing to serve.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "logging.distributed": "critical",
}


@contextlib.contextmanager
def local_cluster(workers: int | None) -> Iterator[str]:
    """The address of its scheduler."""
    memory = free_memory()
    workers = workers or max(1, min(available_cores(), memory // _WORKER_MEMORY))
    nannies: list[distributed.Nanny] = []  # Each starts and watches the process of one worker.

    def make_nanny(*arguments: Any, **settings: Any) -> distributed.Nanny:
        nannies.append(distributed.Nanny(*arguments, **settings))
        return nannies[-1]

    _track_resources_quietly()
    with contextlib.ExitStack() as stack:
        with uninterrupted:
            spill = tempfile.mkdtemp(prefix="weaklb-spill-")  # Of mode 0700.
            stack.enter_context(cleaned_up_by(partial(_clear, nannies, spill)))
        stack.enter_context(dask.config.set(_SETTINGS | {"temporary-directory": spill}))
        with _deaf_to_ctrl_c():
            cluster = distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                memory_limit=memory // workers,
                processes=True,
                worker_class=make_nanny,
                host=_LOOPBACK,
                dashboard_address=f"{_LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                local_directory=spill,
                silence_logs=logging.CRITICAL + 1,
            )
            stack.callback(_close, cluster)
        yield cluster.scheduler_address


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A terminal signals the workers too, which would print tracebacks. They inherit this mask."""
    with contextlib.ExitStack() as stack:
        if os.name == "posix":
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def _track_resources_quietly() -> None:
    """After Ctrl-C, Python's tracker frees the workers' locks, and would print that they leaked."""
    if os.name == "posix" and "PYTHONWARNINGS" not in os.environ:
        os.environ["PYTHONWARNINGS"] = "ignore"
        try:
            resource_tracker.ensure_running()
        finally:
            del os.environ["PYTHONWARNINGS"]


def _close(cluster: distributed.LocalCluster) -> None:
    # On a busy machine a killed worker may take longer to end than Dask waits. The run is over.
    with contextlib.suppress(TimeoutError):
        cluster.close()


def _clear(nannies: list[distributed.Nanny], spill: str) -> None:
    """After Ctrl-C the workers are still running, and would write on."""
    for nanny in nannies:
        if process := nanny.pid:
            nanny.status = distributed.Status.closing  # Or it would start another.
            with contextlib.suppress(psutil.Error):
                psutil.Process(process).kill()
    shutil.rmtree(spill, ignore_errors=True)
