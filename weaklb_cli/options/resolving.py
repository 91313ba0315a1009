"""What options select when given, and which of them contradict each other."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from weaklb_cli.errors import UsageError
from weaklb_cli.options.catalog import parse_values
from weaklb_cli.options.parsers import flag
from weaklb_cli.options.resolved import Options

# The option that belongs to a mode, selects it, and is a half unless given.
MODE_OPTIONS = {"fractional": "epsilon", "bicriteria": "beta"}

_DISJOINT_MODES = ("strict", "bicriteria")
_NOT_FOR_PLACES = ("categorical", "column_weight", "ordinal", "hierarchy", "separate_zeros")
_OTHER_THAN_METRIC = {
    "haversine": _NOT_FOR_PLACES,
    "precomputed": (
        *_NOT_FOR_PLACES,
        "columns",
        "decimals",
        "date_format",
        "cap",
        "ranges",
        "step",
        "suppress",
    ),
}
_NEEDS = {
    "min_diversity": ("sensitive", "the column whose values it counts"),
    "t_closeness": ("sensitive", "the column whose values it compares"),
    "min_population": ("weight_column", "the column that it adds up"),
}
_ONE_MACHINE_ONLY = (
    *("min_size_column", "delimiter", "decimal", "encoding", "header", "date_format"),
    *("sheet", "names", "latest_year"),
)
_ONE_MACHINE_CHOICES = {
    "metric": ("precomputed",),
    "solver": ("primal-dual", "lp-rounding"),
    "format": ("csv", "xlsx", "dta", "sav"),
}


def resolve_options(**given: Any) -> Options:
    """Options by their long names, completed with defaults. None means not given."""
    values = parse_values(given)
    if given.get("columns") is not None and "columns" not in values:
        raise UsageError("--columns names no column. Leave it out to use all numeric columns.")
    _require_min_size(values)
    _refuse_contradictions(values)
    if "scheduler" in values:
        _refuse_undistributed(values)
    _apply_selections(values)
    _choose_row_per_record(values)
    if values.get("mode") in MODE_OPTIONS:
        values.setdefault(MODE_OPTIONS[values["mode"]], Fraction(1, 2))
    values.setdefault("person_column", values.get("id_column"))
    return Options(**values)


def _require_min_size(values: dict[str, Any]) -> None:
    if "min_size" in values or "min_size_column" in values:
        return
    if "max_clusters" in values:
        raise UsageError(
            "-k is the most clusters allowed, not the k of k-anonymity. That is -B (--min-size), "
            "the fewest records in a cluster, and it is required."
        )
    raise UsageError(
        "-B (--min-size) is required: the fewest records in a cluster, the k of k-anonymity."
    )


def _refuse_contradictions(values: dict[str, Any]) -> None:
    for first, second in (("min_size", "min_size_column"), ("columns", "exclude")):
        if first in values and second in values:
            raise UsageError(f"Give {flag(first)} or {flag(second)}, not both.")
    if "epsilon" in values and "beta" in values:
        raise UsageError("--epsilon selects --mode fractional and --beta bicriteria; give one.")
    for name, (needed, meaning) in _NEEDS.items():
        if name in values and needed not in values:
            raise UsageError(f"{flag(name)} needs {flag(needed)}, {meaning}.")
    if values.get("diversity") == "entropy":
        if "min_diversity" not in values:
            raise UsageError("--diversity entropy needs --min-diversity, the least to reach.")
    elif values.get("min_diversity", 1) % 1:
        raise UsageError("--min-diversity takes a whole number, unless --diversity is entropy.")
    if "latest_year" in values and "%y" not in values.get("date_format", ""):
        raise UsageError("--latest-year needs a --date-format with %y, such as %d/%m/%y.")
    if "names" in values and values.get("header"):
        raise UsageError("--names is for a file without a header. Give it or --header, not both.")
    for name in _OTHER_THAN_METRIC.get(values.get("metric", ""), ()):
        if values.get(name):
            raise UsageError(f"{flag(name)} does not apply to --metric {values['metric']}.")
    if values.get("metric") == "haversine" and len(values.get("columns", ())) not in (0, 2):
        raise UsageError("--metric haversine takes two --columns: latitude, then longitude.")


def _refuse_undistributed(values: dict[str, Any]) -> None:
    refused = [flag(name) for name in _ONE_MACHINE_ONLY if name in values]
    for name, choices in _ONE_MACHINE_CHOICES.items():
        refused += [f"{flag(name)} {choice}" for choice in choices if values.get(name) == choice]
    if refused:
        raise UsageError(
            f"{', '.join(refused)} cannot be distributed. Run without "
            f"{'it' if len(refused) == 1 else 'them'}, or without --scheduler."
        )
    if "threads" in values and values["scheduler"] != "local":
        raise UsageError("--threads needs --scheduler local. Other clusters bring their workers.")


def _selections(values: dict[str, Any]) -> Iterator[tuple[str, str, Any]]:
    """For each given option that settles another: itself, the other's name, and that value."""
    for mode, name in MODE_OPTIONS.items():
        if name in values:
            yield flag(name), "mode", mode
    if "min_size_column" in values:
        yield "--min-size-column", "centers", "records"
    if "names" in values:
        yield "--names", "header", False
    if "step" in values:
        yield "--step", "ranges", True
    if values.get("ranges"):
        yield "--ranges", "categories", "common"
    # What these publish is no record.
    for name, cause in (("ranges", "--ranges"), ("hierarchy", "--hierarchy")):
        if values.get(name):
            yield cause, "centers", "free"
    if values.get("categories") == "common":
        yield "--categories common", "centers", "free"
    metric = values.get("metric")
    if metric == "manhattan":
        yield "--metric manhattan", "objective", "median"
    if metric in ("haversine", "precomputed"):
        yield f"--metric {metric}", "scale", "none"
    if metric == "precomputed":
        yield "--metric precomputed", "centers", "records"
        yield "--metric precomputed", "missing", "error"


def _apply_selections(values: dict[str, Any]) -> None:
    for cause, name, selected in _selections(values):
        if values.setdefault(name, selected) != selected:
            wanted = "" if selected is True else f" {selected}, not {values[name]}"
            raise UsageError(f"{cause} needs {flag(name)}{wanted}.")


def _choose_row_per_record(values: dict[str, Any]) -> None:
    if "keep" in values and not values.setdefault("microdata", True):
        raise UsageError("--keep adds columns to the microdata, which --no-microdata turns off.")
    if values.get("microdata") and values.setdefault("mode", "strict") not in _DISJOINT_MODES:
        cause = "--keep" if "keep" in values else "--microdata"
        raise UsageError(
            f"{cause} publishes a row per record, but in mode {values['mode']} a record may be in "
            "several clusters. Use --mode strict."
        )
