"""An inspection as a table of columns, and the risk in a few lines."""

import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from weaklb_cli.audit.phrases import at_most, clip, counted, names, percent

_LONGEST_NAME = 32


def overview(inspection: Mapping[str, Any], source: str, config: Path | None) -> str:
    rows, columns, name = inspection["rows"], inspection["columns"], shlex.quote(source)
    heads = ("Column", "Kind", "Blanks", "Distinct", "Suggested role", "Why")
    step = f"weaklb inspect {name} --write-config FILE"
    if config:
        file = shlex.quote(str(config))
        step = f"check {file}, then run weaklb anonymize {name} --config {file}"
    size = f"{counted(rows, 'row')} and {counted(len(columns), 'column')}"
    return "\n".join(
        [
            f"{inspection['name']} has {size}.",
            "",
            *_aligned([heads, *(_column(*own) for own in columns.items())], numbers=(2, 3)),
            "",
            "Risk as it stands",
            *_aligned(list(_risks(inspection["risk"], rows))),
            *_identifiers(columns),
            "",
            f"Next: {step}",
        ]
    )


def _column(name: str, own: Mapping[str, Any]) -> tuple[str, ...]:
    marks = f"; {counted(own['marks'], 'mark')} for missing" if own["marks"] else ""
    counts = f"{own['blanks']:,}", f"{own['distinct']:,}"
    shown = clip(" ".join(name.split()), _LONGEST_NAME)
    return shown, own["kind"], *counts, own["role"], own["reason"] + marks


def _risks(risk: Mapping[str, Any], rows: int) -> Iterator[tuple[str, ...]]:
    def of_all(count: float) -> str:
        return f"{round(count, 1):,.15g} ({percent(count / rows)})"

    yield "Known columns", names(risk["columns"]) or "none"
    yield "k", f"{risk['k']:,}, the fewest rows that agree on those"
    yield "Unique rows", of_all(risk["uniques"])
    yield f"Rows below B = {risk['min_size']:,}", of_all(risk["records_below_min_size"])
    weighted = f", given the weights in {risk['weight_column']}" if risk["weight_column"] else ""
    yield "Re-identifications", f"{of_all(risk['expected_reidentifications'])} expected{weighted}"
    if own := risk["households"]:
        found = f"{of_all(own['expected_reidentifications'])} expected if one row gives all away"
        yield f"By {own['column']}", f"k is {own['k']:,}; {found}"
    for name, own in risk["sensitive_columns"].items():
        yield (
            f"Diversity of {name}",
            f"l is {own['l_diversity']:,}, t is {at_most(own['t_closeness'])}",
        )


def _identifiers(columns: Mapping[str, Any]) -> list[str]:
    found = [name for name, own in columns.items() if own["role"] == "identifier"]
    return [f"  Whatever k is, these may identify rows directly: {names(found)}"] if found else []


def _aligned(rows: list[tuple[str, ...]], numbers: tuple[int, ...] = ()) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (
            cell.rjust(width) if place in numbers else cell.ljust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        yield "  " + "  ".join(cells).rstrip()
