"""Keeps workers within their memory.

Dask pauses a worker whose process is too large, until spilling has shrunk it. Memory that the
allocators hold back cannot be spilled, so it would keep the worker paused for good.
"""

import contextlib
import ctypes
import sys
import uuid
from collections.abc import Iterator

import distributed
import pyarrow as pa
from dask.sizeof import sizeof
from tornado.ioloop import PeriodicCallback

from weaklb_cli.audit.contents import Contents
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.features.features import Features
from weaklb_cli.release.draft import Draft

LEAST_MEMORY = 768 << 20  # For the libraries, one task, and the shuffle's buffers.

_MILLISECONDS = 500
_C_LIBRARY = ctypes.CDLL(None) if sys.platform == "linux" else None

# Workers decide by these sizes what to spill.
sizeof.register((Contents, Draft, Features, Solution), lambda held: sizeof(vars(held)))


def give_back_memory() -> None:
    """Arrow gives back mostly what the calling thread has freed."""
    pa.default_memory_pool().release_unused()
    if _C_LIBRARY and hasattr(_C_LIBRARY, "malloc_trim"):
        _C_LIBRARY.malloc_trim(0)


class _Trimmer(distributed.WorkerPlugin):
    """For the worker's own thread, which carries the shuffles and also runs during a pause."""

    def setup(self, worker: distributed.Worker) -> None:
        self._timer = PeriodicCallback(give_back_memory, _MILLISECONDS)
        self._timer.start()

    def teardown(self, worker: distributed.Worker) -> None:
        self._timer.stop()


@contextlib.contextmanager
def trimming(client: distributed.Client) -> Iterator[None]:
    name = f"weaklb-trimmer-{uuid.uuid4().hex}"
    client.register_plugin(_Trimmer(), name)
    try:
        yield
    finally:
        with contextlib.suppress(Exception):  # The scheduler may be gone.
            client.unregister_worker_plugin(name)
