"""The errors that users see. A message names the cause and the cure, and never a record's values."""


class WeaklbError(Exception):
    """An expected failure, shown without a traceback."""

    exit_code = 1


class DataError(WeaklbError):
    """The data cannot be processed."""


class CheckError(WeaklbError):
    """A result failed a check, so nothing is published."""


class UsageError(WeaklbError):
    """The options are wrong or contradict each other."""

    exit_code = 2
