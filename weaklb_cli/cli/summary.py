"""A report in a few lines, and a sweep as a table."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from weaklb_cli.layout import PAGE, PRIVATE, PUBLIC
from weaklb_cli.options import Options

Report = Mapping[str, Any]

_MOST_NAMES = 40


def summary(report: Report, options: Options, folder: Path) -> str:
    source = report["input"]
    records = _count(source["rows"] - source["dropped"], "record")
    rows = [*_clusters(report, options), *_quality(report, options), *_risks(report, options)]
    rows += _columns(report, options)
    width = max(len(label) for label, _ in rows)
    return "\n".join(
        [
            f"Anonymized {records} of {source['name']} in mode {options.mode}.",
            "",
            *(f"  {label:<{width}}  {text}" for label, text in rows),
            "",
            f"Publish only  {folder / PUBLIC}",
            f"Keep private  {folder / PRIVATE}, and read {Path(PAGE).name} there first",
        ]
    )


def _clusters(report: Report, options: Options) -> Iterator[tuple[str, str]]:
    yield "Clusters", f"{report['clusters']:,}"
    if options.min_size is None:
        promise = f"each bound is from {options.min_size_column}"
        promise += f", times {options.beta} and rounded up" if options.beta else ""
    elif options.beta:
        least = options.least_weight(options.min_size)
        promise = f"this mode promises only {least:,} for B = {options.min_size:,}"
    else:
        promise = f"B = {options.min_size:,}"
    yield "Smallest weight", f"{_weight(report['min_weight'])} ({promise})"
    yield "Shared records", f"{report['shared_records']:,}"


def _quality(report: Report, options: Options) -> Iterator[tuple[str, str]]:
    if report["information_loss"] is not None:
        yield "Information loss", _percent(report["information_loss"])
    cost = f"{report['cost']:,.6g}" if report["cost"] < 1e5 else f"{report['cost']:,.0f}"
    if report["ratio"] is None:
        yield "Cost", f"{cost}; the proven lower bound is 0, so there is no ratio"
        return
    best = "the best possible" + (" in mode strict with the full B" if options.beta else "")
    yield "Cost", f"{cost}, at most {_ratio(report['ratio'])} times {best}"
    if report["lower_bound_is_loose"] and report["ratio"] > 1.01:
        yield "", "(the bound is loose here, so the true gap is probably smaller)"


def _risks(report: Report, options: Options) -> Iterator[tuple[str, str]]:
    risk = report["risk"]
    sampled = " (from a sample)" if risk["linkage"]["sampled"] else ""
    rate = _percent(100 * risk["linkage"]["rate"])
    yield "Record linkage", f"{rate} of records can be linked to their published row{sampled}"
    yield "Equal to a record", _count(risk["equal_to_record"], "representative")
    if sensitive := risk["sensitive"]:
        values = _count(sensitive["l_diversity"], "distinct value")
        closeness = f"t-closeness {sensitive['t_closeness']:.2f}"
        yield "Diversity", f"at least {values} of {options.sensitive} per cluster; {closeness}"


def _columns(report: Report, options: Options) -> Iterator[tuple[str, str]]:
    source = report["input"]
    if options.metric != "precomputed":
        yield "Columns", _names(source["columns"])
    if source["strata"]:
        yield "Strata", f"{_names(source['strata'])} (published as they are)"
    if source["kept"]:
        yield "Kept columns", f"{_names(source['kept'])} (published unchanged and unprotected)"
    if source["unused_columns"]:
        yield "Unused columns", f"{_names(source['unused_columns'])} (not published)"


def sweep_table(results: Sequence[Report]) -> str:
    cells: dict[str, Callable[[Report], str]] = {
        "B": lambda result: str(result["min_size"] or "-"),
        "Mode": lambda result: result["mode"],
        "Clusters": lambda result: f"{result['clusters']:,}",
        "Smallest": lambda result: _weight(result["min_weight"]),
        "Shared": lambda result: f"{result['shared_records']:,}",
        "Loss": lambda result: _percent(result["information_loss"]),
        "Ratio": lambda result: _ratio(result["ratio"]),
        "Linkage": lambda result: _percent(100 * result["risk"]["linkage"]["rate"]),
        "Equal": lambda result: f"{result['risk']['equal_to_record']:,}",
    }
    if results[0]["information_loss"] is None:
        cells["Cost"] = lambda result: f"{result['cost']:,.6g}"
    if results[0]["risk"]["sensitive"]:
        cells["l"] = lambda result: str(result["risk"]["sensitive"]["l_diversity"])
        cells["t"] = lambda result: f"{result['risk']['sensitive']['t_closeness']:.2f}"
    cells["Warnings"] = lambda result: str(len(result["warnings"]))
    rows = [list(cells), *([cell(result) for cell in cells.values()] for result in results)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _weight(weight: float) -> str:
    return f"{math.floor(round(weight * 100, 6)) / 100:,.2f}".rstrip("0").rstrip(".")


def _percent(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.3g}%" if 0 <= value < 100 else f"{value:.0f}%"


def _ratio(ratio: float | None) -> str:
    """Rounded up, so that "at most" stays true."""
    return "-" if ratio is None else f"{math.ceil(round(ratio * 100, 9)) / 100:,.2f}"


def _names(names: Sequence[str]) -> str:
    listed = ", ".join(names[:_MOST_NAMES])
    return (
        listed if len(names) <= _MOST_NAMES else f"{listed} and {len(names) - _MOST_NAMES:,} more"
    )
