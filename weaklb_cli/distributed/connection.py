"""Reaching a cluster, or starting a private one on this machine."""

import asyncio
import contextlib
import logging
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from multiprocessing import resource_tracker

import dask
import distributed
import psutil

from weaklb_cli.distributed.tasks import Cluster
from weaklb_cli.errors import WeaklbError
from weaklb_cli.interrupts import cleaned_up_by, uninterrupted
from weaklb_cli.options import Options
from weaklb_cli.tables.limits import free_memory
from weaklb_cli.workers import Progress, available_cores

CONNECT_SECONDS = 5
WORKER_SECONDS = 60

_LOOPBACK = "127.0.0.1"
_WORKER_MEMORY = 1 << 30
_LOCAL_SETTINGS = {
    # Dask always opens an HTTP port. These leave it nothing to serve.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "logging.distributed": "critical",
}


@contextlib.contextmanager
def connected(options: Options, progress: Progress) -> Iterator[Cluster]:
    with contextlib.ExitStack() as stack:
        stack.enter_context(_silenced())
        address = str(options.scheduler)
        if address == "local":
            address = stack.enter_context(local_cluster(options.threads))
        try:
            with ThreadPoolExecutor(1) as aside:  # This thread may have an event loop already.
                aside.submit(asyncio.run, _greet(address)).result()
            client = stack.enter_context(distributed.Client(address))
        except Exception:  # Something else than Dask may answer, with anything.
            raise WeaklbError(
                f"Cannot reach a Dask scheduler at {address}. "
                "Check the address and that it runs, or use --scheduler local."
            ) from None
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise WeaklbError(
                f"The scheduler at {address} has no workers. Start one: dask worker {address}"
            ) from None
        yield Cluster(client, progress)


async def _greet(address: str) -> None:
    """Dask's own timeout does not cover a port that accepts the call and then says nothing."""
    security = distributed.Security().get_connection_args("client")
    async with asyncio.timeout(CONNECT_SECONDS):
        await (await distributed.comm.connect(address, **security)).close()


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """Dask tells of every retry. What ends a run reaches the user as an error."""
    with contextlib.ExitStack() as stack:
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module=r"distributed\.")
        yield


@contextlib.contextmanager
def local_cluster(workers: int | None) -> Iterator[str]:
    memory = free_memory()
    workers = workers or max(1, min(available_cores(), memory // _WORKER_MEMORY))
    started: list[distributed.LocalCluster] = []
    _track_resources_quietly()
    with contextlib.ExitStack() as stack:
        with uninterrupted:
            spill = tempfile.mkdtemp(prefix="weaklb-spill-")  # Of mode 0700.
            stack.enter_context(cleaned_up_by(partial(_clear, started, spill)))
        stack.enter_context(dask.config.set(_LOCAL_SETTINGS | {"temporary-directory": spill}))
        cluster = distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=memory // workers,
            host=_LOOPBACK,
            dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            local_directory=spill,
            silence_logs=logging.CRITICAL + 1,
        )
        started.append(stack.enter_context(cluster))
        yield cluster.scheduler_address


def _track_resources_quietly() -> None:
    """After Ctrl-C, Python's tracker frees the workers' locks, and would print that they leaked."""
    if os.name == "posix" and "PYTHONWARNINGS" not in os.environ:
        os.environ["PYTHONWARNINGS"] = "ignore"
        try:
            resource_tracker.ensure_running()
        finally:
            del os.environ["PYTHONWARNINGS"]


def _clear(started: list[distributed.LocalCluster], spill: str) -> None:
    """After Ctrl-C the workers are still running, and would write on."""
    for cluster in started:
        for nanny in list(cluster.workers.values()):
            with contextlib.suppress(psutil.Error):
                if nanny.pid:
                    psutil.Process(nanny.pid).kill()
    shutil.rmtree(spill, ignore_errors=True)
