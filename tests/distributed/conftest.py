import pytest

from tests.distributed.tables import TASK_ROWS
from weaklb_cli.distributed import survey
from weaklb_cli.distributed.connection import local_cluster


@pytest.fixture(scope="package")
def scheduler():
    """The address of a real cluster: two worker processes on loopback."""
    with local_cluster(2) as address:
        yield address


@pytest.fixture(autouse=True)
def small_tasks(monkeypatch):
    """So that small tables have several pieces, cells and parts."""
    monkeypatch.setattr(survey, "TASK_ROWS", TASK_ROWS)
