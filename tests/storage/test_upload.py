"""Whole or nothing, without a rename."""

import contextlib
import itertools

import pytest

from tests.release.stand_in import PARAMETERS, author, write
from tests.storage.listing import names_in
from weaklb_cli.errors import CheckError, UsageError, WeaklbError
from weaklb_cli.layout import REPORT, release_files
from weaklb_cli.release.destination import Destination
from weaklb_cli.storage import StoredPath, StoreError

WHOLE = sorted(release_files(PARAMETERS))


class Killed(BaseException):
    pass


def fail_a_check(draft):
    raise CheckError("failed")


def dies_at(fatal_step, folder):
    """From its n-th change of the store on, a run changes nothing more. True if it got there."""
    steps = itertools.count()

    def mortal(change):
        def call(*arguments):
            if next(steps) >= fatal_step:
                raise Killed
            change(*arguments)

        return call

    with pytest.MonkeyPatch.context() as patch, contextlib.suppress(Killed):
        for name in ("copy", "unlink"):
            patch.setattr(StoredPath, name, mortal(getattr(StoredPath, name)))
        write(folder, "killed")
        return False
    return True


def test_a_kill_at_every_step_of_a_replacement(bucket):
    folder, survivors = bucket / "out", set()
    write(folder, "earlier")
    steps = itertools.count()
    while "killed" not in survivors and dies_at(next(steps), folder):
        survivors.add(survivor := author(folder) if (folder / REPORT).exists() else None)
        write(folder, "earlier", force=survivor is not None)
        assert names_in(folder) == WHOLE
    assert survivors == {"earlier", None, "killed"}


def test_no_key_says_public_before_the_checks_have_passed(bucket):
    seen = []
    write(bucket / "out", "run", when_written=lambda draft: seen.extend(names_in(bucket)))
    assert len(seen) > len(WHOLE)
    assert all(name.startswith("out/private/") and "public" not in name for name in seen)


def test_a_failed_check_leaves_the_earlier_release(bucket):
    write(bucket, "earlier")
    with pytest.raises(CheckError):
        write(bucket, "failed", when_written=fail_a_check)
    assert (author(bucket), names_in(bucket)) == ("earlier", WHOLE)


def test_a_failed_copy_leaves_nothing(bucket, monkeypatch):
    def copy_but_the_report(file, target):
        if target == bucket / REPORT:
            raise StoreError("failed")
        copy(file, target)

    copy = StoredPath.copy
    monkeypatch.setattr(StoredPath, "copy", copy_but_the_report)
    with pytest.raises(StoreError):
        write(bucket, "failed")
    assert names_in(bucket) == []


def test_the_later_of_two_runs_takes_over(bucket):
    with pytest.raises(WeaklbError, match="later run has taken over"):
        write(bucket, "first", when_written=lambda draft: write(bucket, "second"))
    assert (author(bucket), names_in(bucket)) == ("second", WHOLE)


def test_nothing_is_replaced_but_a_release_with_force(bucket):
    def refusal(folder, force=True, source=None):
        before = names_in(bucket)
        with pytest.raises(UsageError) as raised:
            Destination.checked(folder, force, source)
        assert names_in(bucket) == before
        return str(raised.value)

    folder = bucket / "out"
    write(folder, "earlier")
    write(bucket / "out-2", "beside", force=False)
    assert "--force" in refusal(folder, force=False)
    assert "holds the input" in refusal(folder, source=folder / WHOLE[0])
    assert "inside the input" in refusal(bucket / "in/out", source=bucket / "in")
    assert "public folder" in refusal(folder / "public/below")
    assert "is a file" in refusal(folder / REPORT)
    (folder / "public/notes.txt").write_bytes(b"mine")
    assert "did not write" in refusal(folder)
    (folder / "public/notes.txt").unlink()
    (folder / REPORT).unlink()  # Its owner keeps the report elsewhere.
    assert "is not empty" in refusal(folder)
