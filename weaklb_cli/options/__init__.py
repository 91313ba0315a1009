"""The options of a run, checked before any data are touched. Imports no numeric library."""

from weaklb_cli.options.resolved import Options
from weaklb_cli.options.resolving import resolve_options

__all__ = ["Options", "resolve_options"]
