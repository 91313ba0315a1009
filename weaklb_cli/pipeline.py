"""One run: file, table, points, clustering, audit, release. The command and the API call it."""

from dataclasses import replace
from typing import Any

import pyarrow as pa

from weaklb_cli.audit.measure import measure
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.clustering.solve import solve
from weaklb_cli.features.build import build_features
from weaklb_cli.features.features import Features
from weaklb_cli.options import Options
from weaklb_cli.release.folder import Release
from weaklb_cli.release.report import build_report
from weaklb_cli.release.tables import build_contents
from weaklb_cli.tables.read import read_table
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
    threads = options.threads or available_cores()
    options = replace(
        options, threads=threads, format=options.format or features.description["format"]
    )
    workers = Workers(threads, progress)

    progress("Clustering", 0)
    settings = Settings(options.solver, options.effort, options.seed, workers)
    outcome = solve(problem_of(features, options), settings)

    progress("Auditing", 0)
    contents = build_contents(outcome.solution, features, options, workers)
    audit = measure(features, contents, options, workers)
    return Release(contents, build_report(features, options, outcome, audit), features)


def problem_of(features: Features, options: Options) -> Problem:
    return Problem(
        features.space,
        features.min_sizes,
        max_clusters=options.max_clusters,
        mode=options.mode,
        free_centers=options.centers == "free",
        rounded_centers=options.decimals is not None,
        epsilon=options.epsilon,
        beta=options.beta,
        is_metric=features.is_metric,
        strata=features.strata,
        sensitive=features.sensitive if options.min_diversity else None,
        min_diversity=options.min_diversity or 1,
    )
