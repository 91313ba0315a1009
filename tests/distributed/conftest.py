import dask
import pytest

from tests.distributed.tables import TASK_ROWS
from weaklb_cli.distributed import connection, local
from weaklb_cli.tables import pieces

PATIENCE_SECONDS = 300


@pytest.fixture(scope="package", autouse=True)
def any_machine():
    """Neither a slow machine nor its free memory may decide a test."""
    waits = ("comm.timeouts.connect", "comm.timeouts.tcp", "scheduler.worker-ttl")
    settings = {f"distributed.{wait}": f"{PATIENCE_SECONDS}s" for wait in waits}
    with pytest.MonkeyPatch.context() as patch, dask.config.set(settings):
        patch.setattr(connection, "CONNECT_SECONDS", PATIENCE_SECONDS)
        patch.setattr(connection, "WORKER_SECONDS", PATIENCE_SECONDS)
        patch.setattr(local, "free_memory", lambda: 16 << 30)
        yield


@pytest.fixture(scope="package")
def scheduler(any_machine):
    """The address of a real cluster: two worker processes on loopback."""
    with local.local_cluster(2) as address:
        yield address


@pytest.fixture(autouse=True)
def small_tasks(monkeypatch):
    """So that small tables have several pieces, cells and parts."""
    monkeypatch.setattr(pieces, "TASK_ROWS", TASK_ROWS)
