"""The audit's figures in plain words, and which of them call for action."""

from collections.abc import Mapping
from typing import Any

from weaklb_cli.audit.findings.distortions import utility_findings
from weaklb_cli.audit.findings.finding import Finding
from weaklb_cli.audit.findings.risk import risk_findings
from weaklb_cli.options import Options


def findings(figures: Mapping[str, Any], options: Options) -> list[Finding]:
    """From a report, or from the audit's part of one. No advice may undo that of another."""
    risk, clusters = figures["risk"], figures["clusters"]
    return [
        *risk_findings(risk, clusters, options),
        *utility_findings(figures["utility"], clusters, risk["min_size"], options),
    ]


def warnings_of(found: list[Finding]) -> list[str]:
    return [f"{finding.text} {finding.advice}" for finding in found if finding.advice]
