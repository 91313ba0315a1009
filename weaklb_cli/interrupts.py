"""What must be put right when the process leaves in the middle of a run.

Compiled code cannot be interrupted, so the command does not unwind the stack on Ctrl-C: another
thread runs the cleanups named here and ends the process.
"""

import contextlib
import threading
from collections.abc import Callable, Iterator

# Held around short steps that must happen in full or not at all.
uninterrupted = threading.RLock()

_cleanups: list[Callable[[], None]] = []
_PATIENCE_SECONDS = 1.0


@contextlib.contextmanager
def cleaned_up_by(cleanup: Callable[[], None]) -> Iterator[None]:
    """Call `cleanup` after the block, or from another thread should the block be abandoned."""
    _cleanups.append(cleanup)
    try:
        yield
    finally:
        with uninterrupted:
            _cleanups.remove(cleanup)
            cleanup()


def abandon_run() -> None:
    """Run the pending cleanups and let no further uninterrupted step begin. Exit right after."""
    if uninterrupted.acquire(timeout=_PATIENCE_SECONDS):
        for cleanup in _cleanups[::-1]:
            with contextlib.suppress(Exception):
                cleanup()
