"""What every check and measure is: a tally of one piece, and a verdict on the merged tallies.

A tally is a dict, which `runner.merged` joins with others. No fault shows a record's values.
"""

from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np

from weaklb_cli.arrays import Flags, Ints
from weaklb_cli.audit.case import Case
from weaklb_cli.audit.phrases import counted
from weaklb_cli.audit.views import Clusters, Members, Records
from weaklb_cli.runner import Runner

Tally = dict[str, Any]


class Check:
    is_rule: ClassVar[bool] = False  # `weaklb verify` runs it, and names the faults in its tally.
    is_measure: ClassVar[bool] = False  # Its verdict goes into the report.
    needs_input: ClassVar[bool] = True
    binds_early_releases: ClassVar[bool] = True  # Otherwise they pass, with a warning.

    def applies(self, case: Case) -> bool:
        return True

    def of_records(self, piece: Records) -> Tally:
        return {}

    def of_members(self, piece: Members) -> Tally:
        """For `of_clusters`, which gets the merged tallies of all members of its clusters."""
        return {}

    def of_clusters(self, members: Tally, piece: Clusters) -> Tally:
        return members

    def verdict(self, tally: Tally, case: Case, runner: Runner) -> Tally:
        """Figures, nested as in the report, and any further faults."""
        return {}


class Fault(NamedTuple):
    """Its key in a tally is the rule that is broken."""

    noun: str | None = None
    cases: int = 0
    first: int = 0

    def merge(self, other: "Fault") -> "Fault":
        return Fault(self.noun, self.cases + other.cases, min(self.first, other.first))


def broken(rule: str, failing: Flags, noun: str, labels: Ints) -> Tally:
    """A fault, if anything fails, with how many do and the label of the first."""
    count = int(np.count_nonzero(failing))
    return {rule: Fault(noun, count, int(labels[failing.argmax()]))} if count else {}


def broken_in(piece: Clusters, rule: str, failing: Flags) -> Tally:
    return broken(rule, failing, "cluster", piece.ids)


def broken_if(is_broken: Any, rule: str) -> Tally:
    return {rule: Fault()} if is_broken else {}


def faults_in(tally: Tally) -> Iterator[str]:
    for rule, fault in tally.items():
        if isinstance(fault, Fault):
            where = f"{fault.noun} {fault.first}"
            if fault.cases > 1:
                where = f"{counted(fault.cases, str(fault.noun))}, first {where}"
            yield f"{rule} ({where})." if fault.noun else f"{rule.removesuffix('.')}."
