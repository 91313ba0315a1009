"""Make a table of personal data fit to publish: `inspect`, `sweep`, `anonymize` and `verify`."""

from weaklb_cli import __version__
from weaklb_cli.api import Result, anonymize, inspect, sweep, verify
from weaklb_cli.errors import CheckError, DataError, UsageError, WeaklbError
from weaklb_cli.verifying import Verification

__all__ = [
    "CheckError",
    "DataError",
    "Result",
    "UsageError",
    "Verification",
    "WeaklbError",
    "__version__",
    "anonymize",
    "inspect",
    "sweep",
    "verify",
]
