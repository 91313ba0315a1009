"""The compile cache, tried in fresh processes on a tiny kernel."""

import os
import subprocess
import sys

import pytest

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
