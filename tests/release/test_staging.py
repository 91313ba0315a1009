"""A failure at any point leaves the earlier release or a whole new one."""

import contextlib
import errno
import fcntl
import os
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.command import ROOT, files_in, release_of, start, weaklb
from tests.release.stand_in import author, write
from weaklb_cli.errors import UsageError, WeaklbError
from weaklb_cli.release import release as folder_module
from weaklb_cli.release import staging


def disk_full(*arguments):
    raise OSError(errno.ENOSPC, "full")


@pytest.mark.parametrize("can_exchange", [True, False])
def test_a_kill_at_every_step(tmp_path, monkeypatch, can_exchange):
    killer = [sys.executable, "-m", "tests.release.stand_in", tmp_path, str(can_exchange)]
    subprocess.run(killer, cwd=ROOT, check=True)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    survivors = set()
    for step in tmp_path.iterdir():
        folder = step / "release"
        leftovers = set(folder.parent.iterdir()) - {folder}
        assert all(leftover.stat().st_mode & 0o077 == 0 for leftover in leftovers)
        if can_exchange:
            survivors.add(author(folder))
        with pytest.raises(WeaklbError, match="No space"):
            write(folder, "next", when_written=disk_full)
        survivors.add(author(folder))
        assert all(name.startswith("release/") for name in files_in(folder.parent))
    assert survivors == {"earlier", "killed"}


@pytest.mark.parametrize("force", [False, True])
def test_runs_on_one_folder_never_mix(tmp_path, force):
    folder, all_written = tmp_path / "release", threading.Barrier(3)

    def attempt(run):
        with contextlib.suppress(UsageError):
            write(folder, run, force, lambda draft: all_written.wait(600))
            return run

    winners = set(ThreadPoolExecutor(3).map(attempt, "abc")) - {None}
    assert len(winners) == (3 if force else 1)
    assert author(folder) in winners
    assert list(tmp_path.iterdir()) == [folder]


def test_a_rival_that_looks_into_a_new_workspace_does_not_leave_it_unclaimed(tmp_path, monkeypatch):
    folder, mkdtemp, flock, looks = tmp_path / "release", tempfile.mkdtemp, fcntl.flock, []

    def make_and_look(**place):
        workspace = mkdtemp(**place)
        looks.append(os.open(workspace, os.O_RDONLY))
        flock(looks[0], fcntl.LOCK_EX)
        return workspace

    def lock_as_the_look_ends(descriptor, operation):
        try:
            if operation & fcntl.LOCK_NB:
                flock(descriptor, operation)
        finally:
            os.close(looks.pop())
            monkeypatch.undo()
        flock(descriptor, operation)

    monkeypatch.setattr(tempfile, "mkdtemp", make_and_look)
    monkeypatch.setattr(fcntl, "flock", lock_as_the_look_ends)
    write(folder, "ours", when_written=lambda draft: write(folder, "rival"))
    assert author(folder) == "ours"


@pytest.mark.parametrize(("force", "winner"), [(False, "rival"), (True, "ours")])
def test_a_rival_that_lands_between_the_last_look_and_the_rename(
    tmp_path, monkeypatch, force, winner
):
    folder, rival = tmp_path / "release", tmp_path / "rival"
    write(rival, "rival")
    rename = os.rename

    def rename_second(source, target):
        if rival.exists():
            rename(rival, folder)
        rename(source, target)

    monkeypatch.setattr(os, "rename", rename_second)
    with contextlib.nullcontext() if force else pytest.raises(UsageError):
        write(folder, "ours", force)
    assert author(folder) == winner


def test_a_file_that_strays_in_at_the_last_moment_is_not_deleted(tmp_path, monkeypatch):
    folder, exchange = tmp_path / "release", staging.exchange
    write(folder, "earlier")
    notes = folder / "notes.txt"
    monkeypatch.setattr(
        staging, "exchange", lambda *two: notes.write_text("mine") and exchange(*two)
    )
    write(folder, "new")
    assert b"mine" in files_in(tmp_path).values()


@pytest.mark.parametrize(
    ("module", "step"), [(folder_module, "write_table"), (os, "fsync"), (staging, "exchange")]
)
def test_a_full_disk_leaves_the_earlier_release(table, monkeypatch, module, step):
    folder = release_of(table, "-B 3").folder
    before = files_in(table.parent)
    monkeypatch.setattr(module, step, disk_full)
    failed = weaklb("anonymize", table, "-B", 5, "-o", folder, "--force")
    assert failed.code == 1
    assert os.strerror(errno.ENOSPC) in failed.err
    assert files_in(table.parent) == before
    assert sorted(table.parent.iterdir()) == [folder, table]


def test_a_write_that_the_system_cuts_short_leaves_nothing(table):
    release_of(table, "-B 3 --effort none", "warms-the-compile-cache")
    folder = table.parent / "new" / "release"
    # Under this limit, Python before 3.12.8 would leave cut-off bytecode for all later imports.
    limit = "import resource, sys; sys.dont_write_bytecode = True;"
    limit += "resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300))"
    process = start("anonymize", table, "-B", 3, "--effort", "none", "-o", folder, setup=limit)
    assert os.strerror(errno.EFBIG) in process.communicate()[1]
    assert process.returncode == 1
    assert list(folder.parent.iterdir()) == []


def test_the_files_are_checked_as_they_lie_on_the_disk(table, monkeypatch):
    write_table = folder_module.write_table
    monkeypatch.setattr(
        folder_module, "write_table", lambda rows, *others: write_table(rows[:-1], *others)
    )
    failed = weaklb("anonymize", table, "-B", 3, "-o", table.with_name("release"))
    assert failed.code == 1
    assert "failed a check" in failed.err
    assert list(table.parent.iterdir()) == [table]


def test_a_run_on_another_nfs_host_leaves_a_living_workspace_alone(tmp_path, monkeypatch):
    def lock_as_another_host_sees_it(descriptor, operation):
        if fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_RDWR:
            flock(descriptor, operation)

    folder, flock = tmp_path / "release", fcntl.flock
    monkeypatch.setattr(fcntl, "flock", lock_as_another_host_sees_it)
    write(folder, "ours", when_written=lambda draft: write(folder, "rival"))
    assert author(folder) == "ours"
    assert list(tmp_path.iterdir()) == [folder]
