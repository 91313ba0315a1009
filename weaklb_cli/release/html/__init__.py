"""report.html: one file with no scripts and no links, whose size does not grow with the table."""

from weaklb_cli.release.html.page import render_html

__all__ = ["render_html"]
