"""One run: file, table, points, clustering, audit, release. The command and the API call it."""

from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow as pa

from weaklb_cli.audit.case import Case, Input, published_legend
from weaklb_cli.audit.checklist import MEASURES, examine
from weaklb_cli.audit.verify import require_none
from weaklb_cli.clustering.problem import Settings
from weaklb_cli.clustering.solve import solve
from weaklb_cli.features.features import Features
from weaklb_cli.features.given import Given
from weaklb_cli.features.survey import build_features
from weaklb_cli.layout import default_format
from weaklb_cli.options import Options
from weaklb_cli.posing import problem_of
from weaklb_cli.release.draft import build_contents
from weaklb_cli.release.release import Release
from weaklb_cli.release.report import build_report
from weaklb_cli.runner import Runner
from weaklb_cli.suppression import Suppressor
from weaklb_cli.tables.read import read_table
from weaklb_cli.tables.write import require_writable
from weaklb_cli.workers import Progress, Workers, available_cores, ignore_progress


def read_features(source: Any, options: Options) -> Features:
    """`source` is a path, "-" for standard input, or a DataFrame."""
    features = build_features(read_table(source, options), options)
    pa.default_memory_pool().release_unused()  # The table is gone, and the solver needs room.
    return features


def make_release(
    features: Features, options: Options, progress: Progress = ignore_progress
) -> Release:
    """Cluster and audit. The release is checked when it is written, or by its `check`."""
    outline, threads = features.outline, options.threads or available_cores()
    kind = options.format or default_format(outline.description["format"])
    options = replace(options, threads=threads, format=kind)
    width = len(published_legend(outline.description, options).names)
    require_writable(kind, outline.size if options.microdata else 0, width)
    workers = Workers(threads, progress)

    def survey(given: Given) -> Input:
        assert outline.table is not None
        return Input.of(build_features(outline.table, options, given))

    make = partial(_make, options=options, workers=workers)
    return Suppressor(survey, make, Runner(workers)).release(Input.of(features))


def _make(source: Input, options: Options, workers: Workers) -> tuple[Release, dict[str, Any]]:
    features = source.read(0)
    workers.progress("Clustering", 0)
    problem = problem_of(features, options, workers)
    outcome = solve(problem, Settings(options.solver, options.effort, options.seed, workers))
    contents = build_contents(outcome.solution, features, problem.space, options, workers)
    del problem  # The audit needs room.

    audit = examine(
        Case(options, source.outline.description, contents, source), MEASURES, Runner(workers)
    )
    require_none(audit.violations)
    report = build_report(source.outline, options, outcome, audit.figures)
    return Release(contents, report, features), audit.figures
