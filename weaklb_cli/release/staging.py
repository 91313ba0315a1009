"""A release appears whole or not at all: it is written aside, in private, and then renamed."""

import contextlib
import errno
import hashlib
import os
import shutil
import sys
import tempfile
import uuid
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from weaklb_cli.errors import WeaklbError
from weaklb_cli.interrupts import cleaned_up_by, uninterrupted
from weaklb_cli.layout import DRAFT, PRIVATE, PUBLIC, is_part_name, possible_files
from weaklb_cli.release.destination import Destination, StoredDestination
from weaklb_cli.release.exchange import exchange
from weaklb_cli.release.upload import uploading
from weaklb_cli.storage import StoredPath, locate

# Inside a workspace: the release being written, one that has been moved out of its way, and
# files that are not whole yet.
_DRAFT, _EARLIER, _UNFINISHED = "draft", "earlier", "unfinished"
_LOCK = "lock"


@contextlib.contextmanager
def staged(destination: Destination) -> Iterator[Path]:
    """A folder with an empty public/ and private/, which becomes the release if the block ends."""
    if isinstance(destination, StoredDestination):
        with uploading(destination) as stored:
            yield locate(stored)
        return
    try:
        with _drafting(destination) as draft:
            yield draft
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else "the system refused"
        raise WeaklbError(
            f"Cannot write to {destination.named}: {cause}. "
            "Nothing there has changed; put that right or choose another --output."
        ) from None


@contextlib.contextmanager
def placed_whole(draft: Path, name: str) -> Iterator[Path]:
    """Where to write a file of the draft that other processes may be writing too, or have begun."""
    if isinstance(draft, StoredPath):
        yield draft / name  # An object appears whole by itself.
        return
    unfinished = draft.with_name(_UNFINISHED)
    unfinished.mkdir(exist_ok=True)
    path = unfinished / f"{uuid.uuid4().hex}-{Path(name).name}"
    yield path
    _flush([path])
    (draft / name).parent.mkdir(exist_ok=True)
    path.replace(draft / name)


@contextlib.contextmanager
def _drafting(destination: Destination) -> Iterator[Path]:
    target = destination.folder
    target.parent.mkdir(parents=True, exist_ok=True)
    _clear_abandoned(target)
    with contextlib.ExitStack() as stack:
        with uninterrupted:
            workspace = Path(tempfile.mkdtemp(prefix=_prefix(target), dir=target.parent))
            locks = stack.enter_context(contextlib.ExitStack())
            stack.enter_context(cleaned_up_by(partial(_clear, workspace, target, locks)))
            # Another run may hold a lock for a moment, to see whether the workspace is abandoned.
            _claim(workspace, locks, wait=True)
            draft = workspace / _DRAFT
            (draft / PUBLIC).mkdir(parents=True)
            (draft / PRIVATE).mkdir(mode=0o700)
        yield draft
        _flush([*draft.rglob("*"), draft])
        with uninterrupted:
            _publish(draft, destination)
        _flush([target.parent])


def _publish(draft: Path, destination: Destination) -> None:
    target = destination.folder
    with contextlib.suppress(FileNotFoundError):
        shutil.copymode(target, draft)  # A folder that was closed to others stays so.
    if not destination.holds_release():
        try:
            if sys.platform == "win32" and target.exists():
                target.rmdir()
            draft.rename(target)
            return
        except OSError as error:
            another_run_won = error.errno in (errno.ENOTEMPTY, errno.EEXIST)
            if not (another_run_won and destination.holds_release()):
                raise
    if not exchange(draft, target):
        target.rename(draft.with_name(_EARLIER))  # `_clear` puts it back if we get no further.
        draft.rename(target)


def _prefix(target: Path) -> str:
    return f"{DRAFT}{hashlib.sha256(os.fsencode(target.name)).hexdigest()[:12]}-"


def _clear_abandoned(target: Path) -> None:
    """Remove what killed runs left beside this target."""
    for workspace in target.parent.glob(f"{_prefix(target)}*"):
        with contextlib.suppress(OSError), contextlib.ExitStack() as locks:
            # An empty workspace may be one that its run is just about to claim.
            if any(workspace.iterdir()) and _claim(workspace, locks, wait=False):
                _clear(workspace, target, locks)


def _claim(workspace: Path, locks: contextlib.ExitStack, *, wait: bool) -> bool:
    """Lock this user's workspace, if no living run has. The locks end with the process."""
    if sys.platform == "win32":
        return False
    import fcntl

    def lock(path: Path, flags: int) -> int:
        descriptor = os.open(path, flags | os.O_NOFOLLOW, 0o600)
        locks.callback(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        return descriptor

    with contextlib.suppress(OSError):
        if os.fstat(lock(workspace, os.O_RDONLY | os.O_DIRECTORY)).st_uid == os.geteuid():
            # Other hosts of an NFS share see only a lock on a file that is open for writing.
            lock(workspace / _LOCK, os.O_RDWR | os.O_CREAT)
            return True
    return False


def _clear(workspace: Path, target: Path, locks: contextlib.ExitStack) -> None:
    """Delete by name, never by tree: a file that strayed into a replaced release survives."""
    if (workspace / _EARLIER).exists() and not target.exists():
        (workspace / _EARLIER).rename(target)
    with contextlib.suppress(OSError):
        # A thread that is still writing finds its paths gone.
        workspace = workspace.rename(f"{str(workspace).removesuffix('~')}~")
    shutil.rmtree(workspace / _UNFINISHED, ignore_errors=True)
    for release in (workspace / _DRAFT, workspace / _EARLIER):
        for name in possible_files():
            with contextlib.suppress(OSError):
                _remove(release / name)
        for folder in (release / PUBLIC, release / PRIVATE, release):
            with contextlib.suppress(OSError):
                folder.rmdir()
    locks.close()  # NFS keeps a deleted file in its folder for as long as it is open.
    with contextlib.suppress(OSError):
        (workspace / _LOCK).unlink(missing_ok=True)
        workspace.rmdir()


def _remove(path: Path) -> None:
    if path.is_symlink() or not path.is_dir():
        path.unlink()
        return
    for part in path.iterdir():
        if is_part_name(part.name):
            part.unlink()
    path.rmdir()


def _flush(paths: list[Path]) -> None:
    """Without this, a power cut could leave the new names with empty files."""
    for path in paths:
        is_file = path.is_file()
        try:
            descriptor = os.open(path, os.O_RDWR if is_file else os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
        except OSError:
            if is_file:  # Not every system can flush a folder.
                raise
