"""What the report must hold, and how its figures must agree with each other."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from weaklb_cli.errors import UsageError
from weaklb_cli.options import Options

FORMAT_VERSION = 1
_NEEDED_PARAMETERS = ("mode", "objective", "centers", "metric", "format", "microdata")
_SUMMING_ERROR = 1e-9
_BOUND_ERROR = 1e-6

Report = dict[str, Any]


def _is_figure(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value < 1.7e308


def _is_optional_figure(value: Any) -> bool:
    return value is None or _is_figure(value)


def _is_count(value: Any) -> bool:
    return type(value) is int and 0 <= value < 2**63


def _is_texts(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(text, str) for text in value)


def _is_object(value: Any) -> bool:
    return isinstance(value, dict)


def _is_stages(value: Any) -> bool:
    keys = {"name", "cost", "clusters", "seconds"}
    return isinstance(value, list) and all(_is_object(own) and keys <= set(own) for own in value)


def _of_lists(is_item: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: (
        _is_object(value)
        and all(isinstance(own, list) and all(map(is_item, own)) for own in value.values())
    )


_Keys = dict[str, Callable[[Any], bool]]
_KEYS: _Keys = {
    "format_version": lambda value: value == FORMAT_VERSION,
    **dict.fromkeys(("input", "parameters", "risk", "utility"), _is_object),
    **dict.fromkeys(("clusters", "shared_records"), _is_count),
    **dict.fromkeys(("min_weight", "cost", "lower_bound"), _is_figure),
    **dict.fromkeys(("ratio", "proven_factor", "information_loss"), _is_optional_figure),
    "stages": _is_stages,
    "warnings": _is_texts,
}
_INPUT_KEYS: _Keys = {
    **dict.fromkeys(("name", "sha256"), lambda value: isinstance(value, str)),
    **dict.fromkeys(("rows", "dropped"), _is_count),
    **dict.fromkeys(("columns", "strata", "kept"), _is_texts),
    "kinds": _is_object,
}
_LATER_INPUT_KEYS: _Keys = {  # Early releases may lack them.
    "suppressed": _is_count,
    "unused_columns": _is_texts,
    "suppressed_rows": _of_lists(_is_count),
    "hierarchies": _of_lists(lambda path: _is_texts(path) and len(path) > 1),
    "weight_column": lambda value: value is None or isinstance(value, str),
}


def report_form(report: Any) -> Iterator[str]:
    """The other rules may take a report that passes this as it is."""
    if not _is_object(report):
        yield "report.json is not a JSON object."
        return
    if _is_count(version := report.get("format_version")) and version > FORMAT_VERSION:
        yield f"The release has format {version}, which only a later weaklb can check. Upgrade."
        return
    faults = _faulty_keys(report, _KEYS)
    if "input" not in faults:
        faults += [f"input.{key}" for key in _faulty_keys(report["input"], _INPUT_KEYS)]
        later = {key: test for key, test in _LATER_INPUT_KEYS.items() if key in report["input"]}
        faults += [f"input.{key}" for key in _faulty_keys(report["input"], later)]
    if faults:
        yield f"report.json has no valid {', '.join(faults)}."
    elif fault := _parameter_fault(report["parameters"]):
        yield f"The parameters in report.json are not valid: {fault}"


def _faulty_keys(values: dict[str, Any], keys: _Keys) -> list[str]:
    return [key for key, is_valid in keys.items() if key not in values or not is_valid(values[key])]


def _parameter_fault(parameters: dict[str, Any]) -> str | None:
    try:
        options = Options.from_parameters(parameters)
    except UsageError as error:
        return str(error)
    if absent := [name for name in _NEEDED_PARAMETERS if parameters.get(name) is None]:
        return f"they give no {absent[0]}."
    if (options.min_size is None) == (options.min_size_column is None):
        return "they need one of min_size and min_size_column."
    for mode, name in (("fractional", "epsilon"), ("bicriteria", "beta")):
        if (options.mode == mode) != (getattr(options, name) is not None):
            return f"{name} belongs to mode {mode}, which needs it."
    if options.microdata and options.mode not in ("strict", "bicriteria"):
        return f"mode {options.mode} allows no microdata."
    if (options.min_diversity or options.t_closeness is not None) and not options.sensitive:
        return "min_diversity and t_closeness need sensitive."
    if options.min_population and not options.weight_column:
        return "min_population needs weight_column."
    return None


def certificate(report: Report, options: Options) -> Iterator[str]:
    cost, bound = report["cost"], report["lower_bound"]
    # In bicriteria the bound is for the full B, so smaller clusters may cost less.
    if options.mode != "bicriteria" and bound > cost * (1 + _BOUND_ERROR):
        yield "The lower bound is above the cost."
    yield from stated(report, "ratio", cost / bound if bound else None if cost else 1.0)


def stated(report: Report, key: str, found: float | None) -> Iterator[str]:
    claim = report[key]
    if claim is None or found is None:
        agrees = claim is found
    else:
        agrees = math.isclose(claim, found, rel_tol=_SUMMING_ERROR)
    if not agrees:
        yield f"The report gives {key} as {_shown(claim)}, but it is {_shown(found)}."


def _shown(figure: float | None) -> str:
    return "null" if figure is None else f"{figure:.12g}"
