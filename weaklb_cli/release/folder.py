"""A finished release, and its way onto the disk."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from weaklb_cli.audit.contents import Contents
from weaklb_cli.audit.verify import verify_written, violations
from weaklb_cli.errors import CheckError, WeaklbError
from weaklb_cli.features.features import Features
from weaklb_cli.layout import PAGE, REPORT, table_files
from weaklb_cli.release.destination import Destination
from weaklb_cli.release.html import render_html
from weaklb_cli.release.report import report_text
from weaklb_cli.release.staging import staged
from weaklb_cli.tables.write import write_table


@dataclass(frozen=True)
class Release:
    contents: Contents
    report: dict[str, Any]
    features: Features

    def check(self) -> None:
        """Raise CheckError unless the tables in memory keep every rule."""
        _require_none(violations(self.contents, self.report, self.features))

    def write(self, destination: Destination) -> None:
        """The folder appears only after its files were read back and kept every rule."""
        try:
            with staged(destination) as draft:
                self._write_files(draft)
                _require_none(verify_written(draft, self.features))
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else "the system refused"
            raise WeaklbError(
                f"Cannot write to {destination.named}: {cause}. "
                "Nothing there has changed; put that right or choose another --output."
            ) from None

    def _write_files(self, folder: Path) -> None:
        for name, file in table_files(self.report["parameters"]).items():
            write_table(getattr(self.contents, name), folder / file)
        (folder / REPORT).write_bytes(f"{report_text(self.report)}\n".encode())
        (folder / PAGE).write_bytes(render_html(self.report, self.features, self.contents).encode())


def _require_none(found: list[str]) -> None:
    if found:
        others = f" And {len(found) - 1} more." if len(found) > 1 else ""
        raise CheckError(f"The result failed a check, so it is not released. {found[0]}{others}")
