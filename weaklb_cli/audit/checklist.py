"""The one list of checks and measures, and the passes that run it on one machine or on many."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from weaklb_cli.audit.case import Case
from weaklb_cli.audit.check import Check, Fault, Tally, faults_in
from weaklb_cli.audit.checks.anchors import Anchors
from weaklb_cli.audit.checks.blanks import Blanks
from weaklb_cli.audit.checks.categories import Categories
from weaklb_cli.audit.checks.costs import Costs
from weaklb_cli.audit.checks.differencing import Differencing
from weaklb_cli.audit.checks.equal_records import CentersAreRecords, EqualRecords
from weaklb_cli.audit.checks.exposure import Exposure
from weaklb_cli.audit.checks.headcount import Headcount
from weaklb_cli.audit.checks.linkage import Linkage
from weaklb_cli.audit.checks.memberships import Memberships
from weaklb_cli.audit.checks.microdata import KeptValues, Microdata
from weaklb_cli.audit.checks.populations import LeastPopulation, Populations
from weaklb_cli.audit.checks.representatives import Representatives, Strata
from weaklb_cli.audit.checks.sensitive import SensitiveValues
from weaklb_cli.audit.checks.truthfulness import Truthfulness
from weaklb_cli.audit.checks.utility import Numbers
from weaklb_cli.audit.checks.weights import Weights
from weaklb_cli.audit.forms import check_forms
from weaklb_cli.audit.views import Clusters, Members, Records
from weaklb_cli.runner import Addressed, Runner, merged
from weaklb_cli.workers import Workers

CHECKS: tuple[Check, ...] = (
    Representatives(),
    Memberships(),
    Weights(),
    LeastPopulation(),
    Populations(),
    Microdata(),
    Strata(),
    Headcount(),
    SensitiveValues(),
    Anchors(),
    CentersAreRecords(),
    Costs(),
    Differencing(),
    EqualRecords(),
    Exposure(),
    KeptValues(),
    Numbers(),
    Categories(),
    Blanks(),
    Truthfulness(),
    Linkage(),
)
RULES = tuple(check for check in CHECKS if check.is_rule)
MEASURES = tuple(check for check in CHECKS if check.is_measure)

_STEP = "Checking"
# Links in a piece. With more, checks on several threads would be the peak of a run's memory.
_MOST_SIDE_BY_SIDE = 4_000_000
_OTHER_ROWS = "The assigned rows are not exactly those of the input that were to be published"


@dataclass(frozen=True)
class Result:
    violations: list[str] = field(default_factory=list)
    excused: list[str] = field(default_factory=list)  # Rules that came after this release.
    figures: dict[str, Any] = field(default_factory=dict)  # Nested as in the report.


def examine(case: Case, checks: Sequence[Check], runner: Runner) -> Result:
    """If the release does not fit its input, it is checked as far as it can be without."""
    faults, case = check_forms(case, runner)
    checks = [own for own in checks if (case.input or not own.needs_input) and own.applies(case)]
    is_huge = min(len(case.contents.assignments), case.task_rows) > _MOST_SIDE_BY_SIDE
    workers = runner.workers.alone() if is_huge else runner.workers.silent()
    known: dict[str, Any] = {"case": case, "checks": checks, "workers": workers}
    stretches = range(len(case.first_rows))
    if not faults:
        tallies = runner.reduce(_STEP, partial(_of_records, **known), stretches)
        faults = list(faults_in(tallies))
    if faults:
        rest = examine(replace(case, input=None), checks, runner) if case.input else Result()
        return replace(rest, violations=list(dict.fromkeys(faults + rest.violations)))
    steps = partial(_of_members, **known), partial(_of_clusters, **known)
    edges = case.first_targets.tolist()
    tallies = merged(tallies, runner.regroup(_STEP, partial(_send, case), stretches, edges, *steps))
    result = Result()
    for number, check in enumerate(checks):
        verdict = check.verdict(tallies[number], case, runner)
        is_excused = case.is_early and not check.binds_early_releases
        found = result.excused if is_excused else result.violations
        found += [*faults_in(tallies[number]), *faults_in(verdict)]
        figures = {key: own for key, own in verdict.items() if not isinstance(own, Fault)}
        result.figures.update(merged(result.figures, figures))
    return result


def _of_records(number: int, case: Case, checks: list[Check], workers: Workers) -> dict[Any, Any]:
    piece = Records(case, number)
    if case.input and not np.array_equal(piece.rows, piece.features.rows):
        return {_OTHER_ROWS: Fault()}
    if not len(piece.rows):
        return {at: {} for at in range(len(checks))}
    return _each(checks, lambda at, check: check.of_records(piece), workers)


def _send(case: Case, number: int) -> Addressed:
    return Records(case, number).send()


def _of_members(
    table: pa.Table, target: int, case: Case, checks: list[Check], workers: Workers
) -> dict[int, Tally]:
    part = Clusters(case, int(np.searchsorted(case.first_targets, target, side="right")) - 1)
    piece = Members(part, table, target)
    return _each(checks, lambda at, check: check.of_members(piece), workers)


def _of_clusters(
    members: dict[int, Tally], number: int, case: Case, checks: list[Check], workers: Workers
) -> dict[int, Tally]:
    piece = Clusters(case, number)
    return _each(checks, lambda at, check: check.of_clusters(members[at], piece), workers)


def _each(
    checks: list[Check], tally: Callable[[int, Check], Tally], workers: Workers
) -> dict[int, Tally]:
    def quietly(at: int) -> Tally:
        with np.errstate(over="ignore", invalid="ignore"):  # A damaged file may hold any number.
            return tally(at, checks[at])

    return dict(enumerate(workers.map(quietly, range(len(checks)))))
