"""Releases with clusters chosen by the test, so that no solver is involved."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from weaklb_cli.audit.case import Case, Input
from weaklb_cli.audit.checklist import MEASURES, examine
from weaklb_cli.audit.contents import Contents
from weaklb_cli.audit.findings import findings, warnings_of
from weaklb_cli.audit.verify import Verifier
from weaklb_cli.clustering.solution import Bound, Outcome, Solution, Stage
from weaklb_cli.features.features import Features
from weaklb_cli.features.survey import build_features
from weaklb_cli.options import resolve_options
from weaklb_cli.release.draft import build_contents
from weaklb_cli.release.report import build_report
from weaklb_cli.runner import Runner
from weaklb_cli.tables.read import read_table
from weaklb_cli.tables.table import Table
from weaklb_cli.workers import Workers


@dataclass(frozen=True)
class Made:
    features: Features
    contents: Contents
    report: dict
    warnings: list[str]  # The audit's alone.

    @property
    def risk(self):
        return self.report["risk"]

    @property
    def utility(self):
        return self.report["utility"]

    def violations(self, with_input=True):
        return Verifier().in_memory(
            self.contents, self.report, self.features if with_input else None
        )

    def with_table(self, name, table):
        return replace(self, contents=replace(self.contents, **{name: table}))

    def with_column(self, name, column, values):
        table = getattr(self.contents, name)
        place = table.column_names.index(column)
        return self.with_table(name, table.set_column(place, column, pa.array(values)))

    def with_report(self, **changes):
        return replace(self, report=self.report | changes)

    def with_options(self, **changes):
        return self.with_report(parameters=self.report["parameters"] | changes)


def made(source, clusters, shown=None, partial=(), **given):
    """A release of a file, or of a dict of columns.

    `clusters` lists each cluster's records, and `partial` the (record, cluster) links that count
    epsilon. `shown` has the published columns, or the center rows; by default, the means.
    """
    defaults = {"format": "csv"} | ({} if "min_size_column" in given else {"min_size": 3})
    options = resolve_options(**defaults | given)
    if isinstance(source, dict):
        table = Table("t.parquet", "0" * 64, "parquet", pa.table(source))
    else:
        table = read_table(source, options)
    features = build_features(table, options)
    points, center_rows = features.space().points, np.full(len(clusters), -1)
    if shown is None:
        centers = np.array([points[members].mean(axis=0) for members in clusters])
    elif isinstance(shown, dict):
        centers = features.encoding.encode(pa.table(shown))
    else:
        center_rows = np.array(shown)
        centers = points[center_rows]
    pairs = [(record, cluster) for cluster, own in enumerate(clusters) for record in own]
    is_partial = np.array([pair in partial for pair in pairs])
    solution = Solution(centers, center_rows, *np.array(pairs).T, is_partial, options.epsilon)
    contents = build_contents(solution, features, features.space(), options, Workers())
    case = Case(options, features.outline.description, contents, Input.of(features))
    figures = examine(case, MEASURES, Runner()).figures
    stages = [Stage("top-up", 2 * figures["cost"], len(clusters), 0.0)]
    outcome = Outcome(solution, stages, Bound(figures["cost"] / 2, "test", False), None)
    report = build_report(features.outline, options, outcome, figures)
    return Made(features, contents, report, warnings_of(findings(figures, options)))


def in_threes(size):
    return np.arange(size).reshape(-1, 3).tolist()
