"""One run on a cluster: survey, cells, clusters, files, checks."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from weaklb_cli.audit.case import Case, Input
from weaklb_cli.audit.checklist import CHECKS, examine
from weaklb_cli.audit.checks.excerpt import Excerpt
from weaklb_cli.audit.files import folder_rules
from weaklb_cli.audit.report_form import certificate, report_form
from weaklb_cli.audit.verify import open_contents, require_none
from weaklb_cli.distributed.dask_runner import DaskRunner
from weaklb_cli.distributed.job import Job
from weaklb_cli.distributed.lots import cluster_table
from weaklb_cli.distributed.tasks import Cluster, task
from weaklb_cli.distributed.writing import write_tables
from weaklb_cli.features.given import Given
from weaklb_cli.features.survey import survey
from weaklb_cli.layout import table_files
from weaklb_cli.options import Options
from weaklb_cli.release.description import write_description
from weaklb_cli.release.destination import Destination
from weaklb_cli.release.html import render_html
from weaklb_cli.release.release import write_reports
from weaklb_cli.release.report import build_report
from weaklb_cli.release.staging import staged
from weaklb_cli.suppression import Suppressor
from weaklb_cli.tables.pieces import open_pieces


def run(
    cluster: Cluster,
    source: Path,
    options: Options,
    destination: Destination,
    warn: Callable[[list[str]], None],
) -> dict[str, Any]:
    options, runner = replace(options, format="parquet"), DaskRunner(cluster=cluster)
    with staged(destination) as folder, cluster.readied(source, folder):
        table, pieces, task_rows = open_pieces(source, runner, len(options.columns))

        def surveyed(given: Given) -> Input:
            return Input(survey(table, pieces, options, runner, given), pieces)

        warn((whole := surveyed(Given())).outline.warnings)
        make = partial(_make, runner=runner, folder=folder, task_rows=task_rows)
        return Suppressor(surveyed, make, runner).release(whole)


def _make(
    source: Input, runner: DaskRunner, folder: Path, task_rows: int
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Write the release into the folder, and return its report and the audit's figures."""
    cluster, outline, options = runner.cluster, source.outline, source.outline.options
    job, described = Job.of(outline, task_rows), outline.description
    drafts, course = cluster_table(cluster, job, source.pieces)
    tables = [folder / name for name in table_files(options.as_parameters()).values()]
    for part in [part for table in tables if table.is_dir() for part in table.iterdir()]:
        part.unlink()  # Of an attempt that suppressed other records.
    write_tables(cluster, job, source.pieces, drafts, folder)
    del drafts  # The workers may forget them.

    opening = task(open_contents, folder=folder, described=described, options=options, most_rows=-1)
    case = Case(options, described, cluster.fetch_one("Checking", opening), source, task_rows)
    audit = examine(case, [*CHECKS, Excerpt()], runner)
    require_none(audit.violations)
    report = build_report(outline, options, course, audit.figures)
    features, sample = audit.figures["excerpt"]
    write_reports(
        folder, report, render_html(report, features, sample, audit.figures["all_weights"])
    )
    write_description(folder, case.contents, options, outline)
    require_none([*report_form(report), *certificate(report, options)])
    cluster.fetch_one("Checking", task(_check_files, folder=folder, options=options))
    return report, audit.figures


def _check_files(folder: Path, options: Options) -> None:
    require_none(folder_rules(folder, options.as_parameters()))
