"""One check of a release's folder, here or on a cluster. The command and the API call it."""

import contextlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from weaklb_cli.audit.verify import Verifier, is_early, read_report
from weaklb_cli.distributed import runner_on_cluster
from weaklb_cli.errors import DataError, UsageError
from weaklb_cli.options.catalog import parse_value
from weaklb_cli.options.keywords import Place
from weaklb_cli.release.destination import identify
from weaklb_cli.runner import Runner
from weaklb_cli.storage import is_place, locate
from weaklb_cli.workers import Progress, Workers, available_cores, ignore_progress

_EARLY = "This release is held to the rules of weaklb 1.0.0, which made it. It"


@dataclass(frozen=True)
class Verification:
    """True if the release passed."""

    folder: Path
    violations: list[str]
    warnings: list[str]

    def __bool__(self) -> bool:
        return not self.violations


def verify_release(
    name: Place,
    input: Any = None,
    scheduler: str | None = None,
    progress: Progress = ignore_progress,
) -> Verification:
    folder = locate(name)
    if input is not None and not is_place(input):
        raise UsageError("input takes a path. A release of a DataFrame was checked against it.")
    identify(input)  # A wrong address is wrong usage, and no fault of the release.
    if not folder.is_dir():
        raise DataError(f"{folder} is not a folder. Name the one that holds public/ and private/.")
    excused: list[str] = []
    with contextlib.ExitStack() as stack:
        runner, place = Runner(Workers(available_cores(), progress)), folder
        if scheduler:
            address, place = parse_value("scheduler", scheduler), folder.absolute()
            runner = stack.enter_context(runner_on_cluster(address, place, progress))
        violations = Verifier(runner, excused.append).folder(place, input)
    warnings = [
        f"{_EARLY} breaks a later one, so consider withdrawing it. {own}" for own in excused
    ]
    if not (violations or input) and is_early(read_report(folder)):
        warnings.append(f"{_EARLY} may break later ones on people and blanks. Give --input to see.")
    return Verification(folder, violations, warnings)
