"""The contents of report.json."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any, Protocol

from weaklb_cli import __version__
from weaklb_cli.audit.findings import findings, warnings_of
from weaklb_cli.audit.report_form import FORMAT_VERSION
from weaklb_cli.clustering.solution import Bound, Guarantee, Stage
from weaklb_cli.features.outline import Outline
from weaklb_cli.features.summaries import ORDINAL
from weaklb_cli.options import Options

_SUMMING_ERROR = 1e-9
_DANGER_BY_SIZE = {
    1: "a record may be published as it is",
    2: "each of two people can work out the other's values",
}


class Course(Protocol):
    """All of an outcome but the solution, which may be spread over many machines."""

    @property
    def stages(self) -> list[Stage]: ...
    @property
    def bound(self) -> Bound: ...
    @property
    def guarantee(self) -> Guarantee | None: ...


def build_report(
    outline: Outline, options: Options, outcome: Course, figures: Mapping[str, Any]
) -> dict[str, Any]:
    """`figures` are the audit's."""
    cost, risk, utility = figures["cost"], figures["risk"], figures["utility"]
    guarantee = _guarantee_for(cost, outcome.guarantee, outline)
    columns = {name: utility["columns"][name] for name in risk["columns"]}  # In published order.
    report: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "weaklb_version": __version__,
        "input": outline.description,
        "parameters": options.as_parameters(),
        **{key: figures[key] for key in ("clusters", "min_weight", "shared_records", "cost")},
        "lower_bound": outcome.bound.value,
        "lower_bound_method": outcome.bound.method,
        "lower_bound_is_loose": bool(outcome.bound.is_loose),
        "ratio": _ratio(cost, outcome.bound.value),
        "proven_factor": guarantee.factor if guarantee else None,
        "proven_factor_in_expectation": bool(guarantee and guarantee.in_expectation),
        "information_loss": figures["information_loss"],
        "stages": [asdict(stage) for stage in outcome.stages],
        "risk": risk,
        "utility": utility | {"columns": columns},
        "warnings": [
            *outline.warnings,
            *_size_warnings(risk["min_size"], options),
            *_kept_warnings(outline.description["kept"]),
            *warnings_of(findings(figures, options)),
        ],
    }
    report["warnings"] += _suppression_warnings(outline.description["suppressed_rows"])
    return json.loads(report_text(report))  # Plain values, exactly as a reader will find them.


def report_text(report: Any) -> str:
    """Strict JSON."""
    return json.dumps(report, indent=2, allow_nan=False, default=lambda number: number.item())


def _ratio(cost: float, bound: float) -> float | None:
    if bound > 0:
        return cost / bound
    return 1.0 if cost == 0 else None


def _guarantee_for(cost: float, guarantee: Guarantee | None, outline: Outline) -> Guarantee | None:
    """The proofs know nothing of levels, ranges and ancestors, and rounding can add to the cost."""
    if any(own.uses_ends or own.kind == ORDINAL for own in outline.encoding.columns):
        return None
    return guarantee if guarantee and cost <= guarantee.cost * (1 + _SUMMING_ERROR) else None


def _size_warnings(asked: int, options: Options) -> Iterator[str]:
    least = options.least_weight(asked)
    if least in _DANGER_BY_SIZE:
        cure = "-B" if options.min_size else "the bounds in --min-size-column"
        yield (
            f"A cluster may weigh as little as {least}, so {_DANGER_BY_SIZE[least]}. "
            f"Raise {cure}{' or --beta' if least < asked else ''} until the least is 3 or more."
        )


def _suppression_warnings(rows: Mapping[str, list[int]]) -> Iterator[str]:
    reasons = {
        "stratum": "in strata that can hold no cluster",
        "dominant": "for dominating a cluster",
    }
    if counts := [f"{len(own):,} {reasons[reason]}" for reason, own in rows.items()]:
        yield f"Records were left out: {' and '.join(counts)}. The private report lists their rows."


def _kept_warnings(names: list[str]) -> Iterator[str]:
    if kept := ", ".join(names):
        yield (
            f"Kept columns are published unchanged and unprotected: {kept}. "
            "Keep only what an outsider cannot already know of a person."
        )
