"""The life of the process: signals, exit codes, and what is said when a command fails."""

import contextlib
import gc
import os
import signal
import sys
import threading
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import click

from weaklb_cli.cli.commands import weaklb
from weaklb_cli.cli.terminal import show_error
from weaklb_cli.errors import WeaklbError
from weaklb_cli.interrupts import abandon_run

_PACKAGE = Path(__file__).parent.parent
_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")


def main() -> NoReturn:
    """Run the command in a thread. Compiled code ignores signals, so this thread awaits them."""
    gc.set_threshold(100_000)  # Importing numba makes many objects and no garbage.
    for name in _SIGNALS:
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
            signal.signal(number, _leave_on_signal)
    codes: list[int] = []
    job = threading.Thread(target=lambda: codes.append(run(sys.argv[1:])), daemon=True)
    job.start()
    while job.is_alive():
        job.join(0.1)  # A wait without end misses signals that reach another thread.
    # Every file is closed by now, and an orderly shutdown of the libraries takes long.
    os._exit(codes[0] if codes else 1)


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit code."""
    try:
        return weaklb.main(list(arguments), "weaklb", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return error.exit_code
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "weaklb"
        show_error(f"{error.format_message()} See {command} --help.")
        return error.exit_code
    except WeaklbError as error:
        show_error(str(error))
        return error.exit_code
    except MemoryError:
        show_error("Out of memory. Use fewer rows or --columns, or a machine with more memory.")
    except Exception as error:
        if os.environ.get("WEAKLB_TRACEBACK"):
            traceback.print_exc()
        show_error(_describe_fault(error))
    return 1


def _describe_fault(error: Exception) -> str:
    """Without the exception's own message, since libraries quote the values that they fail on."""
    frames = traceback.extract_tb(error.__traceback__)
    last = [frame for frame in frames if Path(frame.filename).is_relative_to(_PACKAGE)][-1]
    place = Path(last.filename).relative_to(_PACKAGE).as_posix()
    return (
        f"weaklb failed unexpectedly ({type(error).__name__} at {place}:{last.lineno}). "
        "Set WEAKLB_TRACEBACK=1 for details, which may show values from the table."
    )


def _leave_on_signal(number: int, frame: object) -> None:
    signal.signal(number, signal.SIG_IGN)  # A second Ctrl-C must not cut the cleanup short.
    abandon_run()
    with contextlib.suppress(OSError):
        os.write(2, b"Interrupted.\n")
    os._exit(128 + number)
