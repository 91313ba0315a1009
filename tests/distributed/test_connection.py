"""Finding a cluster, what it is refused, and what a local one leaves open or behind."""

import importlib.util
import os
import re
import signal
import socket
import subprocess
import sys

import psutil
import pytest

from tests.command import start, weaklb
from tests.distributed.tables import clumps, write_parquet
from weaklb_cli import __version__, anonymize
from weaklb_cli.distributed import connection
from weaklb_cli.distributed.tasks import Cluster
from weaklb_cli.errors import UsageError

PREPARE = """
import signal, threading, distributed
from weaklb_cli.distributed import connection, local, run
signal.signal(signal.SIGINT, signal.default_int_handler)  # A test runner may have it ignored.
connection.CONNECT_SECONDS, local.free_memory = 300, lambda: 16 << 30
def wait(*arguments):
    print("waiting", flush=True)
    threading.Event().wait()
"""
# While a worker's process has only just begun, and when the tables are written.
MOMENTS = {
    "start": "distributed.nanny.WorkerProcess._wait_until_connected = wait",
    "end": "run.examine = wait",
}


@pytest.mark.parametrize(
    "option",
    [
        *(
            "--date-format %Y",
            "--metric precomputed",
            "--solver lp-rounding",
            "--format csv",
            "--no-header",
        ),
    ],
)
def test_options_that_cannot_be_distributed_are_named(table, option):
    failed = weaklb("anonymize", table, "-B", 3, "--scheduler", "local", *option.split())
    assert failed.code == 2
    assert f"{option.split()[0].replace('no-', '')} " in failed.err
    assert "cannot be distributed" in failed.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scheduler": "nowhere"}, "an address such as"),
        ({"scheduler": "127.0.0.1:1", "threads": 2}, "--threads"),
        ({"scheduler": "local", "output": None}, "needs output"),
        ({"scheduler": "local"}, "Parquet file or folder"),
    ],
)
def test_wrong_usage(tmp_path, options, message):
    with pytest.raises(UsageError, match=message):
        anonymize(clumps(), **{"min_size": 3, "output": tmp_path / "release"} | options)


def test_without_dask(table, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    failed = weaklb(
        "anonymize", table, "-B", 3, "--scheduler", "local", "-o", table.with_name("out")
    )
    assert "pip install 'weaklb[dask]'" in failed.err


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_scheduler(table, monkeypatch, listens):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listens:
            silent.listen()
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        failed = weaklb(
            "anonymize", table, "-B", 3, "--scheduler", address, "-o", table.with_name("out")
        )
    assert failed.code == 1
    assert failed.err.startswith(f"Error: Cannot reach a Dask scheduler at {address}.")
    assert list(table.parent.iterdir()) == [table]


@pytest.mark.parametrize("moment", MOMENTS)
def test_a_local_cluster_is_private_and_ctrl_c_leaves_nothing(tmp_path, moment):
    source, scratch = write_parquet(tmp_path, clumps(50)), tmp_path / "scratch"
    scratch.mkdir()
    options = ("-B", 3, "--effort", "none", "--scheduler", "local", "--threads", 1, "--quiet")
    place = {"cwd": tmp_path, "env": os.environ | {"TMPDIR": str(scratch)}, "process_group": 0}
    with start("anonymize", source, *options, setup=PREPARE + MOMENTS[moment], **place) as command:
        try:
            assert command.stdout.readline() == "waiting\n"
            family = [psutil.Process(command.pid), *psutil.Process(command.pid).children()]
            hosts = {own.laddr.ip for member in family for own in member.net_connections()}
            modes = [folder.stat().st_mode & 0o777 for folder in scratch.iterdir()]
            os.killpg(command.pid, signal.SIGINT)  # As a terminal does.
            assert command.communicate()[1] == "Interrupted.\n"
        finally:
            command.kill()
    assert (hosts, modes, command.returncode) == ({"127.0.0.1"}, [0o700], 130)
    assert sorted(tmp_path.rglob("*")) == [scratch, source]


# A cluster in one process, without weaklb or with another version.
FOREIGN_CLUSTER = """
import sys, distributed
{}
cluster = distributed.LocalCluster(
    n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0",
    scheduler_kwargs={{"dashboard": False}},
)
print(cluster.scheduler_address, flush=True)
sys.stdin.read()
"""


@pytest.mark.parametrize(
    "lack", ["sys.modules['weaklb_cli'] = None", "import weaklb_cli; weaklb_cli.__version__ = '0'"]
)
def test_a_scheduler_or_worker_without_this_weaklb_is_named(tmp_path, monkeypatch, lack):
    source = write_parquet(tmp_path, clumps(50))
    program = [sys.executable, "-c", FOREIGN_CLUSTER.format(lack)]
    with subprocess.Popen(
        program, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as other:
        try:
            options = (
                "-B",
                3,
                "-o",
                tmp_path / "out",
                "--scheduler",
                other.stdout.readline().strip(),
            )
            failed = weaklb("anonymize", source, *options)
            assert f"The scheduler needs weaklb {__version__}" in failed.err
            monkeypatch.setattr(Cluster, "_check_scheduler", lambda cluster: None)
            failed = weaklb("anonymize", source, *options)
            assert re.match(rf"Error: The worker at .* {__version__}", failed.err)
        finally:
            other.kill()
    assert list(tmp_path.iterdir()) == [source]
