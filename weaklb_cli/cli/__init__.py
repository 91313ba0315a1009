"""The `weaklb` command, and all terminal output. Numeric libraries load only once work begins."""

from weaklb_cli.cli.process import main

__all__ = ["main"]
