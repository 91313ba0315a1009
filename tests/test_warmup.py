import subprocess
import sys

from tests.command import weaklb
from weaklb_cli import warmup

# In a process of its own, where no other test has loaded a kernel.
PROGRAM = """
import importlib, pkgutil, numba, weaklb_cli
from weaklb_cli.cli.exit_codes import run

assert run(["warmup", "--quiet"]) == 0
for found in pkgutil.walk_packages(weaklb_cli.__path__, "weaklb_cli."):
    for name, value in vars(importlib.import_module(found.name)).items():
        if isinstance(value, numba.core.dispatcher.Dispatcher):
            print(f"{found.name}.{name}", len(value.signatures))
"""


def test_every_kernel_is_compiled():
    finished = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert (finished.returncode, finished.stderr) == (0, "")
    kernels = dict(map(str.split, finished.stdout.splitlines()))
    assert len(kernels) > 30
    assert [name for name, signatures in kernels.items() if signatures == "0"] == []


def test_it_fails_where_nothing_can_be_kept(monkeypatch):
    monkeypatch.setattr(warmup, "cache_root", lambda: None)
    failed = weaklb("warmup")
    assert failed.code == 1 and "NUMBA_CACHE_DIR" in failed.err
