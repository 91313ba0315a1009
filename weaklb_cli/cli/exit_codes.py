"""From a command line to its exit code, with every failure told in a line."""

import os
import traceback
from collections.abc import Sequence

import click

from weaklb_cli.cli.commands import weaklb
from weaklb_cli.cli.terminal import show_error
from weaklb_cli.errors import WeaklbError, describe_fault


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit code."""
    try:
        return weaklb.main(list(arguments), "weaklb", standalone_mode=False) or 0
    except SystemExit as completed:  # How click ends once it has answered the shell.
        return int(completed.code or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return error.exit_code
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "weaklb"
        message = error.format_message()
        stop = "" if message.rstrip(")").endswith((".", "?")) else "."
        show_error(f"{message}{stop} See {command} --help.")
        return error.exit_code
    except WeaklbError as error:
        show_error(str(error))
        return error.exit_code
    except MemoryError:
        show_error("Out of memory. Use fewer rows or --columns, or for Parquet --scheduler local.")
    except Exception as error:
        if os.environ.get("WEAKLB_TRACEBACK"):
            traceback.print_exc()
        show_error(describe_fault(error))
    return 1
