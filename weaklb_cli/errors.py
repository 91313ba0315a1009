"""The errors that users see. A message names the cause and the cure, never a record's values."""

import traceback
from pathlib import Path

_PACKAGE = Path(__file__).parent


class WeaklbError(Exception):
    """An expected failure, shown without a traceback."""

    exit_code = 1


class DataError(WeaklbError):
    """The data cannot be processed."""


class NeedsWholeTable(DataError):
    """The table cannot be read piece by piece."""


class UnfitStrata(DataError):
    """Some strata can hold no cluster. Its arguments are the message, and their codes."""

    def __str__(self) -> str:
        return str(self.args[0])


class CheckError(WeaklbError):
    """A result failed a check, so nothing is published."""


class UsageError(WeaklbError):
    """The options are wrong or contradict each other."""

    exit_code = 2


def describe_fault(error: Exception) -> str:
    """Without the exception's own message, since libraries quote the values that they fail on."""
    frames = traceback.extract_tb(error.__traceback__)
    last = [frame for frame in frames if Path(frame.filename).is_relative_to(_PACKAGE)][-1]
    place = Path(last.filename).relative_to(_PACKAGE).as_posix()
    return (
        f"weaklb failed unexpectedly ({type(error).__name__} at {place}:{last.lineno}). "
        "Set WEAKLB_TRACEBACK=1 for details, which may show values from the table."
    )
