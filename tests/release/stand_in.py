"""A stand-in for a release, whose every file says which run wrote it. It needs no solver."""

import itertools
import json
import os
import shutil
import signal
import sys
from pathlib import Path

from weaklb_cli.layout import release_files
from weaklb_cli.release import staging
from weaklb_cli.release.destination import Destination, StoredDestination
from weaklb_cli.storage import StoredPath

PARAMETERS = {"format": "csv", "microdata": False}
FILE_EVENTS = ("open", "os.mkdir", "os.rename", "os.remove", "os.rmdir")


def write(folder, run, force=True, when_written=lambda draft: None):
    content = json.dumps({"format_version": 1, "parameters": PARAMETERS, "run": run})
    kind = StoredDestination if isinstance(folder, StoredPath) else Destination
    with staging.staged(kind(folder, folder, force, None)) as draft:
        for name in release_files(PARAMETERS):
            (draft / name).write_bytes(content.encode())
        when_written(draft)


def author(folder):
    """The one run that wrote all files of the release."""
    [content] = {(folder / name).read_bytes() for name in release_files(PARAMETERS)}
    return json.loads(content)["run"]


def write_and_die(folder, fatal_step):
    """Write in a child that is killed just before its n-th file operation. True if it was."""
    child = os.fork()
    if child == 0:
        steps = itertools.count()

        def count_down(event, arguments):
            if event in FILE_EVENTS and next(steps) == fatal_step:
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(count_down)
        try:
            write(folder, "killed")
        finally:
            os._exit(0)
    return os.WIFSIGNALED(os.waitpid(child, 0)[1])


def kill_at_every_step(root, can_exchange):
    """Leaves a folder in `root` for each step, with what a kill there left of a replacement."""
    os.fsync = lambda descriptor: None  # Slow, and a kill does not need it.
    if not can_exchange:
        staging.exchange = lambda first, second: False
    for step in itertools.count():
        folder = root / str(step) / "release"
        write(folder, "earlier")
        if not write_and_die(folder, step):
            shutil.rmtree(folder.parent)
            return


# A process of its own, since a fork of the test runner could inherit a lock that a thread holds.
if __name__ == "__main__":
    kill_at_every_step(Path(sys.argv[1]), sys.argv[2] == "True")
