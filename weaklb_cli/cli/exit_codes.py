"""From a command line to its exit code, with every failure told in a line."""

import os
import traceback
from collections.abc import Sequence
from pathlib import Path

import click

from weaklb_cli.cli.commands import weaklb
from weaklb_cli.cli.terminal import show_error
from weaklb_cli.errors import WeaklbError

_PACKAGE = Path(__file__).parent.parent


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
