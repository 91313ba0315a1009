"""A report and a passed check in a few lines, and a sweep as a table."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from weaklb_cli.audit.phrases import at_least, at_most, counted, figure, names, percent
from weaklb_cli.layout import PAGE, PRIVATE, PUBLIC
from weaklb_cli.options import Options

Report = Mapping[str, Any]


def summary(report: Report, options: Options, folder: Path) -> str:
    source = report["input"]
    records = counted(source["rows"] - source["dropped"] - source["suppressed"], "record")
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


def verified(report: Report, folder: Path, *, with_input: bool) -> str:
    """Names the promise, since a release is checked against the options in its own report."""
    options = Options.from_parameters(report["parameters"])
    passed = (
        f"{folder} passed the checks of mode {options.mode}, with a smallest weight of "
        f"{at_least(report['min_weight'])} ({_promise(options)})."
    )
    of_input = ["coverage", "cost", "blanks"]
    of_input += ["people"] if options.person_column or options.id_column else []
    of_input += ["strata"] if options.strata else []
    of_input += ["diversity"] if options.min_diversity else []
    of_input += ["closeness"] if options.t_closeness is not None else []
    of_input += ["populations"] if options.weight_column else []
    of_input += (
        ["ranges and ancestors"] if options.categories == "common" or options.hierarchy else []
    )
    of_input += ["each center's bound"] if options.min_size_column else []
    heading = "Checked against the input" if with_input else "Not checked without --input"
    return f"{passed}\n{heading}: checksum, {', '.join(of_input)}."


def _promise(options: Options) -> str:
    if options.min_size is None:
        share = f", times {options.beta} and rounded up" if options.beta else ""
        return f"each bound is from {options.min_size_column}{share}"
    if options.beta:
        least = options.least_weight(options.min_size)
        return f"this mode promises only {least:,} for B = {options.min_size:,}"
    return f"B = {options.min_size:,}"


def _clusters(report: Report, options: Options) -> Iterator[tuple[str, str]]:
    yield "Clusters", f"{report['clusters']:,}"
    yield "Smallest weight", f"{at_least(report['min_weight'])} ({_promise(options)})"
    if (population := report["risk"].get("min_population")) is not None:
        yield "Least population", at_least(population)
    shared, utility = f"{report['shared_records']:,}", report["utility"]
    if added := utility["added_weight"]:
        share = percent(added / (utility["total_weight"] - added))
        shared += f", which add {share} to the total weight; exact totals need --mode strict"
    yield "Shared records", shared


def _quality(report: Report, options: Options) -> Iterator[tuple[str, str]]:
    if report["information_loss"] is not None:
        yield "Information loss", percent(report["information_loss"] / 100)
    cost = figure(report["cost"])
    if report["ratio"] is None:
        yield "Cost", f"{cost}; the proven lower bound is 0, so there is no ratio"
        return
    best = "the best possible" + (" in mode strict with the full B" if options.beta else "")
    yield "Cost", f"{cost}, at most {at_most(report['ratio'])} times {best}"
    if report["lower_bound_is_loose"] and report["ratio"] > 1.01:
        yield "", "(the bound is loose here, so the true gap is probably smaller)"


def _risks(report: Report, options: Options) -> Iterator[tuple[str, str]]:
    risk = report["risk"]
    equal = counted(risk["equal_to_record"], "representative")
    if risk["equal_to_record"] and risk["min_size"] > 1:
        rare = f"{risk['equal_to_rare_record']:,}" if risk["equal_to_rare_record"] else "none"
        equal += f"; {rare} with values that fewer than {risk['min_size']:,} records have"
    yield "Equal to a record", equal
    for name, sensitive in risk["sensitive_columns"].items():
        values = counted(sensitive["l_diversity"], "distinct value")
        if options.diversity == "entropy":
            values = f"{at_least(sensitive['entropy_diversity'])} evenly mixed values"
        closeness = f"t-closeness {at_most(sensitive['t_closeness'])}"
        yield "Diversity", f"at least {values} of {name} per cluster; {closeness}"


def _columns(report: Report, options: Options) -> Iterator[tuple[str, str]]:
    source = report["input"]
    if options.metric != "precomputed":
        kinds = source["kinds"].items()
        yield "Columns", names([n if kind == "number" else f"{n} ({kind})" for n, kind in kinds])
    if blanks := sum(source["blanks"].get(name, 0) for name in _on_scales(report)):
        yield from _blanks(report, options, blanks)
    if source["strata"]:
        yield "Strata", f"{names(source['strata'])} (published as they are)"
    if source["kept"]:
        yield "Kept columns", f"{names(source['kept'])} (published unchanged and unprotected)"
    if source["unused_columns"]:
        yield "Unused columns", f"{names(source['unused_columns'])} (not published)"


def _on_scales(report: Report) -> list[str]:
    return [name for name, own in report["utility"]["columns"].items() if "il1s" in own]


def _blanks(report: Report, options: Options, blanks: int) -> Iterator[tuple[str, str]]:
    hidden = counted(
        sum(own["blanked"] for own in report["utility"]["columns"].values()), "real value"
    )
    if options.missing == "keep":
        yield "Blanks", f"{blanks:,} kept, which hide {hidden}"
    elif options.missing == "impute":
        yield (
            "Blanks",
            f"{blanks:,} filled in, and {hidden} overwritten; --missing keep invents none",
        )


def sweep_table(results: Sequence[Report]) -> str:
    rows = [_sweep_row(result) for result in results]
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)


def _sweep_row(result: Report) -> dict[str, str]:
    risk, loss = result["risk"], result["information_loss"]
    row = {
        "B": str(result["min_size"] or "-"),
        "Mode": result["mode"],
        **({} if result["min_diversity"] is None else {"L": f"{result['min_diversity']:g}"}),
        **({} if result["t_closeness"] is None else {"T": f"{result['t_closeness']:g}"}),
        "Clusters": f"{result['clusters']:,}",
        "Smallest": at_least(result["min_weight"]),
        "Shared": f"{result['shared_records']:,}",
        **({"Cost": figure(result["cost"])} if loss is None else {"Loss": percent(loss / 100)}),
        "Ratio": "-" if result["ratio"] is None else at_most(result["ratio"]),
        "Linkage": percent(risk["linkage"]["rate"]),
        "Equal": f"{risk['equal_to_record']:,}",
    }
    if sensitive := risk["sensitive"]:
        row |= {"l": str(sensitive["l_diversity"]), "t": at_most(sensitive["t_closeness"])}
    return row | {"Warnings": str(len(result["warnings"]))}
