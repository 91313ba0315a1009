"""Reaching a cluster."""

import asyncio
import contextlib
import logging
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import distributed

from weaklb_cli.distributed.local import local_cluster
from weaklb_cli.distributed.tasks import Cluster
from weaklb_cli.errors import WeaklbError
from weaklb_cli.options import Options
from weaklb_cli.workers import Progress

CONNECT_SECONDS = 5
WORKER_SECONDS = 60


@contextlib.contextmanager
def connected(options: Options, progress: Progress) -> Iterator[Cluster]:
    progress("Connecting", 0)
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
