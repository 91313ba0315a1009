"""The compile cache, tried in fresh processes on a tiny kernel."""

import inspect
import os
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.caching import FunctionCache

from weaklb_cli import compiled

PROGRAM = """
import sys
import numpy as np
from weaklb_cli import compiled

@compiled.kernel
def total(values):
    result = 0
    for value in values:
        result += value
    return result

compiled.compile_listeners.append(lambda: print("compiling"))
for kind in sys.argv[1:]:
    print(int(total(np.ones(4, kind))))
"""


@pytest.fixture
def launch(tmp_path):
    script = tmp_path / "program.py"
    script.write_text(PROGRAM)

    def launch(*kinds, cache=tmp_path / "cache"):
        places = {"NUMBA_CACHE_DIR": str(cache), "XDG_CACHE_HOME": str(cache)}
        command = [sys.executable, script, *kinds]
        return subprocess.Popen(command, env=os.environ | places, stdout=subprocess.PIPE, text=True)

    return launch


def said(process):
    words = process.communicate()[0].split()
    assert process.returncode == 0
    return words


def test_two_first_runs_at_once_fill_the_cache(launch):
    first_runs = [launch("float64"), launch("int64")]
    assert [said(process) for process in first_runs] == [["compiling", "4"]] * 2
    assert said(launch("int64", "float64")) == ["4", "4"]


def test_an_unwritable_cache_only_costs_time(launch, tmp_path):
    below_a_file = tmp_path / "program.py" / "cache"
    assert said(launch("float64", cache=below_a_file)) == ["compiling", "4"]


def test_a_damaged_cache_is_rebuilt(launch, tmp_path):
    said(launch("float64"))
    [index] = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert said(launch("float64")) == ["compiling", "4"]
    assert said(launch("float64")) == ["4"]


def test_numba_still_has_the_internals_that_the_cache_builds_on(tmp_path, monkeypatch):
    """If one changed, `compiled` would swallow the error, and every run would compile."""

    def parameters(method):
        return list(inspect.signature(method).parameters)

    for method in (FunctionCache._load_overload, FunctionCache.load_overload):
        assert parameters(method) == ["self", "sig", "target_context"]
    assert parameters(FunctionCache.save_overload) == ["self", "sig", "data"]

    def double(value):
        return 2 * value

    monkeypatch.setattr(compiled, "cache_root", lambda: tmp_path)
    first, second = compiled.kernel(double), compiled.kernel(double)
    assert first(1) == 2
    assert Path(first._cache.cache_path).is_relative_to(tmp_path)
    assert second._cache._load_overload(first.signatures[0], second.targetctx) is not None
    assert second(1) == 2 and second.stats.cache_hits and not second.stats.cache_misses
    assert not first.overloads[first.signatures[0]].target_context.enable_nrt


@pytest.mark.parametrize(
    "own", [compiled._KernelCode, compiled._RoutineCode, compiled._LockedCache, compiled._NoCache]
)
def test_numba_still_has_every_method_that_is_overridden(own):
    """One that was renamed would silently be called no more."""
    theirs = next(base for base in own.__mro__ if base.__module__.startswith("numba"))
    assert [name for name in vars(own) if not hasattr(theirs, name)] == []
