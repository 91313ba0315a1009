"""One run on a cluster: survey, cells, clusters, files, checks. The client sees only totals."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from weaklb_cli.audit.rules.folder import folder_rules
from weaklb_cli.audit.rules.report import certificate, report_form
from weaklb_cli.audit.verify import require_none
from weaklb_cli.distributed.auditing import check_and_audit, render_page
from weaklb_cli.distributed.clustering import cluster_table
from weaklb_cli.distributed.survey import survey
from weaklb_cli.distributed.tasks import Cluster, task
from weaklb_cli.distributed.writing import write_tables
from weaklb_cli.layout import table_files
from weaklb_cli.options import Options
from weaklb_cli.release.destination import Destination
from weaklb_cli.release.folder import write_reports
from weaklb_cli.release.report import build_report
from weaklb_cli.release.staging import staged


def run(
    cluster: Cluster,
    source: Path,
    options: Options,
    destination: Destination,
    warn: Callable[[list[str]], None],
) -> dict[str, Any]:
    options = replace(options, format="parquet")
    with staged(destination) as draft, cluster.readied(source, draft):
        job, pieces = survey(cluster, source, options)
        warn(job.warnings)
        drafts, course = cluster_table(cluster, job, pieces)
        written = write_tables(cluster, job, pieces, drafts, draft)
        del drafts  # The workers may forget them.
        audit, totals = check_and_audit(cluster, job, pieces, written)
        report = build_report(job, options, course, audit)
        page = cluster.fetch_one("Checking", task(render_page, totals, job=job, report=report))
        write_reports(draft, report, page)
        cluster.fetch_one(
            "Checking", task(_check_folder, folder=draft, report=report, options=options)
        )
    return report


def _check_folder(folder: Path, report: dict[str, Any], options: Options) -> None:
    tables = [folder / name for name in table_files(report["parameters"]).values()]
    require_none(
        [*report_form(report), *certificate(report, options), *folder_rules(folder, tables)]
    )
