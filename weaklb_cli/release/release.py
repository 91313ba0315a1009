"""A finished release, and its way onto the disk."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from weaklb_cli.audit.case import published_legend
from weaklb_cli.audit.contents import Contents
from weaklb_cli.audit.verify import Verifier, require_none
from weaklb_cli.features.features import Features
from weaklb_cli.layout import PAGE, REPORT, table_files
from weaklb_cli.options import Options
from weaklb_cli.release.description import write_description
from weaklb_cli.release.destination import Destination
from weaklb_cli.release.html import render_html
from weaklb_cli.release.report import report_text
from weaklb_cli.release.staging import staged
from weaklb_cli.runner import Runner
from weaklb_cli.tables.write import write_table
from weaklb_cli.workers import Workers


@dataclass(frozen=True)
class Release:
    contents: Contents
    report: dict[str, Any]
    features: Features

    def check(self) -> None:
        """Raise CheckError unless the tables in memory keep every rule."""
        require_none(self._verifier.in_memory(self.contents, self.report, self.features))

    def write(self, destination: Destination) -> None:
        """The folder appears only after its files were read back and kept every rule."""
        with staged(destination) as draft:
            self._write_files(draft)
            require_none(self._verifier.folder(draft, self.features))

    @property
    def _verifier(self) -> Verifier:
        return Verifier(Runner(Workers(self.report["parameters"]["threads"] or 1)))

    def _write_files(self, folder: Path) -> None:
        outline, options = self.features.outline, Options.from_parameters(self.report["parameters"])
        legend = replace(published_legend(outline.description, options), codebook=outline.codebook)
        for name, file in table_files(self.report["parameters"]).items():
            write_table(getattr(self.contents, name), folder / file, legend)
        write_description(folder, self.contents, options, outline)
        write_reports(folder, self.report, render_html(self.report, self.features, self.contents))


def write_reports(folder: Path, report: dict[str, Any], page: str) -> None:
    (folder / REPORT).write_bytes(f"{report_text(report)}\n".encode())
    (folder / PAGE).write_bytes(page.encode())
