"""Make a table of personal data fit to publish."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from weaklb_cli.api import Result, anonymize, inspect, sweep, verify

__version__ = "1.1.0"
__all__ = ["Result", "__version__", "anonymize", "inspect", "sweep", "verify"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `weaklb --help` loads no numeric library.
    if name in __all__:
        from weaklb_cli import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
