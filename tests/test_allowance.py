import os
import sys

import numpy as np
import pytest

from tests.command import random_columns, start, write_csv
from tests.inputs import features_of, saved
from weaklb_cli import allowance
from weaklb_cli.clustering.bounds.near_pairs import PairFinder
from weaklb_cli.geometry.neighbours import Index
from weaklb_cli.tables import limits
from weaklb_cli.workers import Workers, available_cores


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/job/step", {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}, 3),
        ("0::/", {"cpu.max": "10000 100000"}, 1),
        ("1:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "2000", "cpu/cpu.cfs_period_us": "1000"}, 2),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "1000"}, 64),
    ],
)
def test_a_quota_limits_the_cores(tmp_path, monkeypatch, membership, files, cores):
    for name, content in files.items():
        saved(tmp_path, f"{content}\n", name)
    monkeypatch.setattr(allowance, "_OWN_GROUPS", saved(tmp_path, membership, "own"))
    monkeypatch.setattr(allowance, "_GROUP_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(64), raising=False)
    assert available_cores() == cores


def test_a_limit_on_addresses_counts_as_memory(monkeypatch):
    monkeypatch.setattr(limits, "address_limit", lambda: 1 << 20)
    assert limits.free_memory() == 0


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_run_fits_in_two_gigabytes_of_addresses(tmp_path):
    table = write_csv(tmp_path, **random_columns(20_000))
    limit = "import resource; resource.setrlimit(resource.RLIMIT_AS, (2_048_000_000,) * 2)"
    options = ("-B", 5, "--effort", "fast", "--threads", 2)
    process = start("anonymize", table, *options, cwd=tmp_path, setup=limit)
    errors = process.communicate()[1]
    assert process.returncode == 0, errors


def test_the_room_for_pairs_grows_where_the_probes_saw_few():
    size, crowded = 4096, np.arange(1, 512, 2)  # The probes are even rows.
    space = features_of(random_columns(size)).space()
    extras = np.zeros(size)
    extras[crowded] = 1e9
    pairs = PairFinder(Index(space), Workers()).find(np.zeros(size), extras)
    assert pairs.lengths.tolist() == np.where(extras, size, 0).tolist()
    assert sorted(pairs.rows[pairs.starts[511] : pairs.stops[511]]) == list(range(size))
