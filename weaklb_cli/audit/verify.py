"""Check a release against every rule, in memory or from its files. An empty list means it holds."""

import json
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NoReturn

import pyarrow as pa

from weaklb_cli.audit.contents import Contents
from weaklb_cli.audit.links import Links
from weaklb_cli.audit.rules.assignments import (
    Headcount,
    assigned_rows,
    cluster_rules,
    coverage_rules,
    link_form,
    record_rules,
)
from weaklb_cli.audit.rules.folder import folder_rules
from weaklb_cli.audit.rules.microdata import kept_rules, microdata_rules
from weaklb_cli.audit.rules.records import input_form, input_rules, row_rules
from weaklb_cli.audit.rules.report import Report, certificate, report_form, stated
from weaklb_cli.audit.rules.tables import published_kinds, representative_rules, table_form
from weaklb_cli.errors import CheckError, DataError, WeaklbError
from weaklb_cli.features.build import build_features
from weaklb_cli.features.column import CATEGORY
from weaklb_cli.features.features import Features
from weaklb_cli.layout import REPORT, table_files
from weaklb_cli.options import Options
from weaklb_cli.tables.read import read_table
from weaklb_cli.tables.write import read_written


def violations(contents: Contents, report: Report, features: Features | None) -> list[str]:
    """Without `features`, only the rules that the release's own files can show."""
    if faults := list(report_form(report)):
        return faults
    options = Options.from_parameters(report["parameters"])
    try:
        sizes = report["input"]["rows"], len(contents.representatives)
        faults = list(table_form(contents, report, options))
        faults = faults or list(link_form(contents.assignments, *sizes))
        return faults or list(_broken_rules(contents, report, options, features))
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError):
        # Arrow's message would quote the value.
        return ["A table holds damaged text, or values of a type that does not fit their column."]


def _broken_rules(
    contents: Contents, report: Report, options: Options, features: Features | None
) -> Iterator[str]:
    rows = assigned_rows(contents.assignments)
    links = Links.read(contents, rows)
    counts, kinds = Headcount.of(links), published_kinds(report["input"], options)
    yield from representative_rules(contents.representatives, kinds, options)
    yield from coverage_rules(len(rows), report, options)
    yield from record_rules(links, rows, options)
    yield from cluster_rules(counts, contents.representatives, options)
    yield from stated(report, "shared_records", links.shared_records)
    yield from stated(report, "clusters", links.cluster_count)
    yield from stated(report, "min_weight", counts.weights(options).min())
    yield from certificate(report, options)
    if contents.microdata is not None:
        yield from microdata_rules(contents.microdata, contents.representatives, links)
    if features is None:
        return
    if faults := list(input_form(features, report)) or list(row_rules(features, rows)):
        yield from faults
    else:
        yield from input_rules(features, links, contents, report, options)
        if contents.microdata is not None and features.kept is not None:
            yield from kept_rules(contents.microdata, features.kept, links)


def require_none(broken_rules: Iterable[str]) -> None:
    if found := list(broken_rules):
        others = f" And {len(found) - 1} more." if len(found) > 1 else ""
        raise CheckError(f"The result failed a check, so it is not released. {found[0]}{others}")


def verify_folder(folder: Path, input_path: Path | str | None = None) -> list[str]:
    """A file that is missing or damaged is a violation too."""
    return _verify_files(folder, lambda report: _read_features(input_path, report))


def verify_written(folder: Path, features: Features) -> list[str]:
    """The same for an input that has been read already."""
    return _verify_files(folder, lambda report: features)


def _verify_files(folder: Path, features_of: Callable[[Report], Features | None]) -> list[str]:
    try:
        report = read_report(folder)
    except DataError as error:
        return [str(error)]
    if faults := list(report_form(report)):
        return faults
    paths = {name: folder / path for name, path in table_files(report["parameters"]).items()}
    try:
        faults += folder_rules(folder, paths.values())
        contents = _read_contents(paths, report)
    except OSError as error:
        return [*faults, f"The release cannot be read: {error.strerror}."]
    except DataError as error:
        return [*faults, str(error)]
    try:
        features = features_of(report)
    except WeaklbError as error:
        return [*faults, *violations(contents, report, None), str(error)]
    return faults + violations(contents, report, features)


def read_report(folder: Path) -> Any:
    def refuse(constant: str) -> NoReturn:
        raise DataError(f"{REPORT} holds {constant}, which is not JSON.")

    try:
        return json.loads((folder / REPORT).read_bytes(), parse_constant=refuse)
    except OSError as error:
        raise DataError(f"{REPORT} cannot be read: {error.strerror}.") from None
    except (ValueError, RecursionError):
        raise DataError(f"{REPORT} is not valid JSON.") from None


def _read_contents(paths: dict[str, Path], report: Report) -> Contents:
    kinds = published_kinds(report["input"], Options.from_parameters(report["parameters"]))
    text = [name for name, kind in kinds.items() if kind == CATEGORY]
    tables = {}
    for name, path in paths.items():
        if not path.exists():
            raise DataError(f"{path.parent.name}/{path.name} is missing.")
        own_text = ["id"] if name == "assignments" else [*text, *report["input"]["kept"]]
        tables[name] = read_written(path, own_text)
    return Contents(**tables)


def _read_features(source: Path | str | None, report: Report) -> Features | None:
    if source is None:
        return None
    options = Options.from_parameters(report["parameters"])
    table = read_table(source, options)
    if table.sha256 != report["input"]["sha256"]:
        raise DataError(f"The checksum of {table.name} is not that of the release's input.")
    return build_features(table, options)
