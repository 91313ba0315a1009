"""Check a release against every rule, in memory or from its files. An empty list means it holds."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NoReturn

import pyarrow as pa

from weaklb_cli.audit.case import IN_ONE_PIECE, Case, Input, published_legend
from weaklb_cli.audit.checklist import RULES, examine
from weaklb_cli.audit.contents import Contents
from weaklb_cli.audit.files import folder_rules
from weaklb_cli.audit.report_form import Report, certificate, report_form, stated
from weaklb_cli.errors import CheckError, DataError, NeedsWholeTable, UsageError, WeaklbError
from weaklb_cli.features.features import Features
from weaklb_cli.features.given import Given
from weaklb_cli.features.survey import build_features, survey
from weaklb_cli.layout import REPORT, table_files
from weaklb_cli.options import Options
from weaklb_cli.runner import Runner
from weaklb_cli.storage import locate
from weaklb_cli.tables.history import refuse_history
from weaklb_cli.tables.legend import Legend
from weaklb_cli.tables.pieces import open_pieces, task_rows
from weaklb_cli.tables.read import read_table
from weaklb_cli.tables.table import Table
from weaklb_cli.tables.write import WrittenRows, read_written

EARLY_VERSION = "1.0.0"
_DESCRIBED = ("sha256", "rows", "dropped", "suppressed", "columns", "strata", "kept")
_RECOUNTED = ("shared_records", "clusters", "min_weight", "cost", "information_loss")


def require_none(broken_rules: Iterable[str]) -> None:
    if found := list(broken_rules):
        others = f" And {len(found) - 1} more." if len(found) > 1 else ""
        raise CheckError(f"The result failed a check, so it is not released. {found[0]}{others}")


def read_report(folder: Path) -> Any:
    def refuse(constant: str) -> NoReturn:
        raise DataError(f"{REPORT} holds {constant}, which is not JSON.")

    try:
        return json.loads((folder / REPORT).read_bytes(), parse_constant=refuse)
    except OSError as error:
        raise DataError(f"{REPORT} cannot be read: {error.strerror}.") from None
    except (ValueError, RecursionError):
        raise DataError(f"{REPORT} is not valid JSON.") from None


def open_contents(folder: Path, described: Report, options: Options, most_rows: int) -> Contents:
    """Parquet tables of more than `most_rows` stay in their files."""
    tables = {}
    for name, file in table_files(options.as_parameters()).items():
        if not (path := folder / file).exists():
            raise DataError(f"{file} is missing.")
        is_private = name == "assignments"
        legend = Legend(verbatim=["id"]) if is_private else published_legend(described, options)
        stays = options.format == "parquet" and len(rows := WrittenRows.open(path)) > most_rows
        tables[name] = rows if stays else read_written(path, legend)
    return Contents(**tables)


@dataclass(frozen=True)
class Verifier:
    runner: Runner = field(default_factory=Runner)
    # Called with each of today's rules that a release breaks which was made before them.
    excuse: Callable[[str], None] = lambda rule: None

    def in_memory(self, contents: Contents, report: Report, features: Features | None) -> list[str]:
        """Without `features`, only the rules that the release's own files can show."""
        given = Input.of(features) if features else None
        return list(report_form(report)) or self._violations(contents, report, given, IN_ONE_PIECE)

    def folder(self, folder: Path, source: Features | Path | str | None = None) -> list[str]:
        """A file that is missing or damaged is a violation too."""
        try:
            report = read_report(folder)
        except DataError as error:
            return [str(error)]
        if faults := list(report_form(report)):
            return faults
        options, given, refusals = Options.from_parameters(report["parameters"]), None, []
        if self.runner.is_distributed and options.format != "parquet":
            raise UsageError("--scheduler needs a release in Parquet. Check this one without it.")
        most_rows = task_rows(report["input"]["rows"], len(report["input"]["columns"]))
        try:
            given = self._open_input(source, report, options, most_rows)
        except NeedsWholeTable:
            raise
        except WeaklbError as error:
            refusals = [str(error)]
        most_rows = (
            IN_ONE_PIECE if options.format != "parquet" or (given and given.features) else most_rows
        )
        try:
            faults += folder_rules(folder, report["parameters"])
            contents = open_contents(folder, report["input"], options, most_rows)
            return faults + self._violations(contents, report, given, most_rows) + refusals
        except OSError as error:
            return [*faults, f"The release cannot be read: {error.strerror}."]
        except DataError as error:
            return [*faults, str(error)]

    def _violations(
        self, contents: Contents, report: Report, given: Input | None, most_rows: int
    ) -> list[str]:
        options, described = Options.from_parameters(report["parameters"]), report["input"]
        faults = [
            f"The report's input.{key} is not that of the input."
            for key in _DESCRIBED
            if given and described.get(key, 0) != given.outline.description[key]
        ]
        case = Case(
            options, described, contents, None if faults else given, most_rows, is_early(report)
        )
        try:
            result = examine(case, RULES, self.runner)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError):
            # Arrow's message would quote the value.
            return [
                "A table holds damaged text, or values of a type that does not fit their column."
            ]
        for rule in result.excused:
            self.excuse(rule)
        for key in result.figures.keys() & _RECOUNTED:
            faults += stated(report, key, result.figures[key])
        return [*result.violations, *sorted(faults), *certificate(report, options)]

    def _open_input(
        self, source: Features | Path | str | None, report: Report, options: Options, most_rows: int
    ) -> Input | None:
        if source is None or isinstance(source, Features):
            return Input.of(source) if source else None
        checksum, path = report["input"]["sha256"], locate(source)
        path = path.absolute() if self.runner.is_distributed else path
        if is_early(report):
            try:
                refuse_history(path)
            except DataError:
                self.excuse("Its input keeps old copies of rows, which may have counted as people.")
        told = Given.by_report(report["input"], is_early=is_early(report))
        known: dict[str, Any] = {"allow_history": is_early(report), "known_as": checksum}
        is_large = report["input"]["rows"] > most_rows and options.metric != "precomputed"
        is_stored = options.format == "parquet" and (path.is_file() or path.is_dir())
        if self.runner.is_distributed or (is_large and is_stored):
            try:
                table, pieces, _ = open_pieces(
                    path, self.runner, len(report["input"]["columns"]), **known
                )
                table = _require_checksum(replace(table, decimal=options.decimal), checksum)
                return Input(survey(table, pieces, options, self.runner, told), pieces)
            except NeedsWholeTable:
                if self.runner.is_distributed:
                    raise
        table = _require_checksum(read_table(source, options, **known), checksum)
        if table.with_totals is not None and len(table.with_totals) == report["input"]["rows"]:
            table = replace(table, data=table.with_totals)  # An earlier weaklb saw a record there.
        return Input.of(build_features(table, options, told))


def is_early(report: Report) -> bool:
    return report.get("weaklb_version") == EARLY_VERSION


def _require_checksum(table: Table, checksum: str) -> Table:
    if table.sha256 != checksum:
        raise DataError(f"The checksum of {table.name} is not that of the release's input.")
    return table
