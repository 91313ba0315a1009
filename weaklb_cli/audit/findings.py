"""The risk measures in plain words, and which of them call for action."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from weaklb_cli.audit.checks.exposure import DOMINANT_SHARE
from weaklb_cli.audit.phrases import at_most, counted, names, percent
from weaklb_cli.options import Options
from weaklb_cli.tables.names import folded

_MOST_NAMES = 3
_COMMON_ZEROS, _FEWEST_ZEROS = 0.05, 5  # A share, and what it must come to in records.
# In standard errors, and in standardized units: on a huge table, any change is many errors.
_LARGE_SHIFT, _LARGE_CHANGE = 3, 0.01
_FEWEST_FOR_REGRESSIONS = 100

Risk = dict[str, Any]


@dataclass(frozen=True)
class Finding:
    topic: str
    text: str
    advice: str | None = None  # A finding with advice is a warning.


def findings(figures: Mapping[str, Any], options: Options) -> list[Finding]:
    """From a report, or from the audit's part of one. No advice may undo that of another."""
    risk, utility, clusters = figures["risk"], figures["utility"], figures["clusters"]
    return [
        _people(risk, options),
        _sharing(risk),
        _real_records(risk, clusters, options),
        *_sensitive(risk, clusters),
        *_kept(risk),
        *_dominance(risk, options),
        *_lone_categories(risk, options),
        *_range_ends(risk, options),
        *_heavy_people(risk, clusters),
        *_lost_categories(utility, clusters, risk["min_size"], options),
        *_lost_zeros(utility, options),
        *_regressions(utility),
        *_hidden_values(utility, options),
        *_no_spread(risk, clusters),
        _linkage(risk, clusters),
    ]


def warnings_of(found: list[Finding]) -> list[str]:
    return [f"{finding.text} {finding.advice}" for finding in found if finding.advice]


def _people(risk: Risk, options: Options) -> Finding:
    basis = "by their identifiers" if options.person_column else "if no one has two rows"
    least = counted(risk["people_per_cluster"]["min"], "person", "different people")
    return Finding("People per cluster", f"Every cluster holds at least {least}, {basis}.")


def _sharing(risk: Risk) -> Finding:
    topic, shared = "Shared records", risk["shared_records"]
    if not shared:
        return Finding(topic, "No record is in more than one cluster.")
    fact = f"{counted(shared, 'record is', 'records are')} in more than one cluster."
    if risk["open_to_differencing"]:
        within = _quoted(risk["differencing_within"])
        return Finding(
            topic,
            f"{fact} By differencing the published and the true totals{within and ' by '}{within}, "
            f"someone may learn about a group of fewer than {risk['min_size']:,}.",
            "Use --mode strict, which shares no record.",
        )
    return Finding(
        topic,
        f"{fact} Someone who knows a column's true total may work out their sum, but they are at "
        "least as many as a cluster must hold.",
    )


def _real_records(risk: Risk, clusters: int, options: Options) -> Finding:
    topic, equal, rare = "Real records", risk["equal_to_record"], risk["equal_to_rare_record"]
    if options.metric == "precomputed":
        text = "Each representative is the row number of a real record."
        return Finding(topic, text, "Publish it only if those records may be known.")
    if options.centers == "records":
        cure = "-B in place of --min-size-column" if options.min_size_column else "--centers free"
        text = "Centers are records, so the values of real records are published."
        return Finding(topic, text, f"If those must stay private, use {cure}.")
    if not equal:
        return Finding(topic, "No representative is equal to a real record.")
    count = rare or equal
    fact = f"{count:,} of {clusters:,} representatives {'is' if count == 1 else 'are'} equal to"
    if rare:
        cure = "Use --objective means" if options.objective == "median" else "Raise -B"
        return Finding(
            topic,
            f"{fact} a real record whose values fewer than {risk['min_size']:,} records have.",
            f"{cure}, or coarsen the values in the input.",
        )
    holders = counted(risk["min_size"], "record has", "records have")
    return Finding(topic, f"{fact} a real record, but only to values that at least {holders}.")


def _sensitive(risk: Risk, clusters: int) -> Iterator[Finding]:
    topic = "Sensitive values"
    for name, sensitive in risk["sensitive_columns"].items():
        if alike := sensitive["clusters_with_one_value"]:
            yield Finding(
                topic,
                f"In {alike:,} of {clusters:,} clusters all members have the same {name!r}, so "
                "knowing someone's cluster reveals it wherever that column is published.",
                "Use --min-diversity 2 or more.",
            )
        else:
            least = sensitive["l_diversity"]
            yield Finding(
                topic, f"Every cluster holds at least {least:,} different values of {name!r}."
            )
        yield Finding(
            "Skewed clusters",
            f"A cluster's values of {name!r} differ from the whole table's by at most "
            f"{at_most(sensitive['t_closeness'])}, on a scale from 0 to 1 (t-closeness).",
        )


def _kept(risk: Risk) -> Iterator[Finding]:
    # A sensitive value is meant to differ within a cluster, and is not known to outsiders.
    counts = {
        name: own
        for name, own in risk["singled_out"].items()
        if name not in risk["sensitive_columns"]
    }
    if any(counts.values()) and risk["min_size"] > 1:
        yield Finding(
            "Kept columns",
            f"A kept value singles out {_listed(counts, 'row')} again: no other row of the "
            "cluster has it.",
            "If outsiders may know it, move it to --columns. "
            "If it is the secret, name it in --sensitive.",
        )


def _lost_categories(
    utility: Risk, clusters: int, min_size: int, options: Options
) -> Iterator[Finding]:
    or_common = (
        ""
        if options.categories == "common" or options.centers == "records"
        else ", or use --categories common"
    )
    columns = {name: own for name, own in utility["columns"].items() if "vanished" in own}
    counts = {name: own["vanished"] + own["shrunk"] for name, own in columns.items()}
    if any(counts.values()):
        yield Finding(
            "Minorities",
            f"Categories of {min_size:,} or more records vanish or lose over a fifth of their "
            f"share: {_listed(counts, 'value')}.",
            f"To keep a column's shares exact, move it to --strata{or_common}.",
        )
    if invented := utility["invented_combinations"]:
        yield Finding(
            "Combinations",
            f"In {invented:,} of {clusters:,} clusters, no member has the published combination of "
            "categories.",
            f"Move categories that belong together to --strata{or_common}.",
        )


def _range_ends(risk: Risk, options: Options) -> Iterator[Finding]:
    if options.ranges and (exact := _counts(risk, "exact_ends")):
        cases = f", and is exactly that in {_listed(exact)}" if any(exact.values()) else ""
        yield Finding(
            "Ends of ranges",
            f"Each end of a range is one member's value to within a step{cases}.",
            "If extreme values are confidential, raise --step or use --cap.",
        )


def _heavy_people(risk: Risk, clusters: int) -> Iterator[Finding]:
    if (carried := risk.get("carried_by_one")) and risk["min_size"] > 1:
        yield Finding(
            "Heavy records",
            f"In {carried:,} of {clusters:,} clusters one person carries over {DOMINANT_SHARE:.0%} "
            "of the weight, so the published values are nearly theirs.",
            "Trim the largest weights in the input, or raise -B.",
        )


def _lost_zeros(utility: Risk, options: Options) -> Iterator[Finding]:
    zeros = {name: own["zeros"] for name, own in utility["columns"].items() if "zeros" in own}
    common = _COMMON_ZEROS * utility["total_weight"] >= _FEWEST_ZEROS
    lost = [
        name
        for name, own in zeros.items()
        if own["before"] >= _COMMON_ZEROS and own["after"] < 0.8 * own["before"]
    ]
    separated = set(map(folded, options.separate_zeros))
    if common and lost:
        worst = zeros[
            name := max(lost, key=lambda name: zeros[name]["before"] - zeros[name]["after"])
        ]
        yield Finding(
            "Zeros",
            f"Over a fifth of the zeros are lost in {_quoted(lost)}. In {name!r} their share falls "
            f"from {percent(worst['before'])} to {percent(worst['after'])}.",
            None
            if separated >= set(map(folded, lost))
            else "If zero means none, name it in --separate-zeros.",
        )


def _regressions(utility: Risk) -> Iterator[Finding]:
    if drift := utility["regressions"]:
        is_large = (
            drift["max_shift"] > _LARGE_SHIFT
            and abs(drift["after"] - drift["before"]) > _LARGE_CHANGE
        )
        yield Finding(
            "Regressions",
            f"Coefficients among the columns move by up to {drift['max_shift']:.1f} standard "
            f"errors: that of {drift['predictor']!r} for {drift['outcome']!r} from "
            f"{drift['before']:.3f} to {drift['after']:.3f}, standardized.",
            "Fewer --columns help most, then a higher --column-weight for those that matter."
            if is_large and utility["total_weight"] >= _FEWEST_FOR_REGRESSIONS
            else None,
        )


def _hidden_values(utility: Risk, options: Options) -> Iterator[Finding]:
    counts = {name: own["blanked"] for name, own in utility["columns"].items()}
    if any(counts.values()):
        fate = "blanked, as another member has none"
        if options.missing != "keep":
            fate = "overwritten by a fill, as too few members have one"
        yield Finding("Hidden values", f"Real values were {fate}: {_listed(counts, 'value')}.")


def _dominance(risk: Risk, options: Options) -> Iterator[Finding]:
    dominated, large = _counts(risk, "dominated"), _counts(risk, "dominated_by_large_value")
    topic, most = "Dominant records", f"over {DOMINANT_SHARE:.0%} of a cluster's total"
    publishes_totals = (
        options.objective == "means" and options.centers == "free" and not options.ranges
    )
    if publishes_totals and any(large.values()):
        yield Finding(
            topic,
            f"One large value makes up {most} in {_listed(large)}, so the mean gives it away.",
            "Cap the outliers with --cap, or leave them out with --suppress.",
        )
    elif any(dominated.values()):
        relief = "none of these values is large" if publishes_totals else "no totals are published"
        yield Finding(topic, f"One record makes up {most} in {_listed(dominated)}, but {relief}.")
    elif dominated:
        yield Finding(topic, f"No record makes up {most}.")


def _lone_categories(risk: Risk, options: Options) -> Iterator[Finding]:
    topic, lone = "Lone categories", _counts(risk, "held_by_one")
    if any(lone.values()):
        text = f"The published category is that of only one member in {_listed(lone)}."
        advice = "Merge rare categories in the input, or raise the column's --column-weight."
        yield Finding(topic, text, advice if options.centers == "free" else None)
    elif lone:
        yield Finding(topic, "No published category is that of only one member.")


def _no_spread(risk: Risk, clusters: int) -> Iterator[Finding]:
    topic, alike = "Exact values", _counts(risk, "no_spread")
    mostly = _quoted(risk["mostly_exact_columns"])
    if mostly and risk["min_size"] > 1:
        yield Finding(
            topic,
            f"In most of the {clusters:,} clusters, all members have the same value of "
            f"{mostly}, so it is published exactly.",
            "If it is confidential, raise -B or leave the column out.",
        )
    elif any(alike.values()):
        consequence = "Knowing someone's cluster gives that value exactly."
        yield Finding(topic, f"All members have the same value in {_listed(alike)}. {consequence}")
    elif alike:
        yield Finding(topic, "In every cluster, the members differ in every column.")


def _linkage(risk: Risk, clusters: int) -> Finding:
    linkage = risk["linkage"]
    text = (
        "Someone who holds the input and links each published row to the nearest record is right "
        f"for {percent(linkage['rate'])} of the records. At one guess per cluster the ceiling is "
        f"{percent(linkage['ceiling'])}, which a higher -B lowers."
    )
    if linkage["sampled"]:
        text += f" It is from a sample: {linkage['clusters_tested']:,} of {clusters:,} clusters."
    return Finding("Record linkage", text)


def _counts(risk: Risk, measure: str) -> dict[str, int]:
    """By column, for the columns that have this measure."""
    return {name: own[measure] for name, own in risk["columns"].items() if measure in own}


def _quoted(columns: list[str]) -> str:
    return names(list(map(repr, columns)), _MOST_NAMES)


def _listed(counts: dict[str, int], noun: str = "cluster") -> str:
    """Such as "3 clusters for 'age' and 1 for 'pay'", the largest counts first."""
    worst = sorted(filter(counts.get, counts), key=lambda name: -counts[name])
    parts = [f"{counted(counts[worst[0]], noun)} for {worst[0]!r}"]
    parts += [f"{counts[name]:,} for {name!r}" for name in worst[1:_MOST_NAMES]]
    if len(worst) > _MOST_NAMES:
        parts.append(f"some for {counted(len(worst) - _MOST_NAMES, 'more column')}")
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
