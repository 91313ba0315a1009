"""The life of the process: it starts lean, and a signal ends it at once."""

import contextlib
import gc
import os
import signal
import sys
import threading
from typing import NoReturn

from weaklb_cli.interrupts import abandon_run

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")


def main() -> NoReturn:
    """Run the command in a thread. Compiled code ignores signals, so this thread awaits them."""
    for name in _SIGNALS:
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) != signal.SIG_IGN:  # Respect nohup and the like.
            signal.signal(number, _leave_on_signal)
    gc.set_threshold(100_000)  # Imports make many objects and no garbage.

    from weaklb_cli.cli.exit_codes import run  # Only now, so that an early Ctrl-C is caught too.

    codes: list[int] = []
    job = threading.Thread(target=lambda: codes.append(run(sys.argv[1:])), daemon=True)
    job.start()
    while job.is_alive():
        job.join(0.1)  # A wait without end misses signals that reach another thread.
    # All is written and flushed by now, and an orderly shutdown of the libraries takes long.
    os._exit(codes[0] if codes else 1)


def _leave_on_signal(number: int, frame: object) -> None:
    signal.signal(number, signal.SIG_IGN)  # A second Ctrl-C must not cut the cleanup short.
    abandon_run()
    with contextlib.suppress(OSError):
        os.write(2, b"Interrupted.\n")
    os._exit(128 + number)
