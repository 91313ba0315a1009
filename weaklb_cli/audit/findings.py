"""The risk measures in plain words, and which of them call for action."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from weaklb_cli.audit.phrases import at_most, counted, names, percent
from weaklb_cli.audit.risk import DOMINANT_SHARE
from weaklb_cli.options import Options

_MOST_NAMES = 3

Risk = dict[str, Any]


@dataclass(frozen=True)
class Finding:
    topic: str
    text: str
    advice: str | None = None  # A finding with advice is a warning.


def findings(risk: Risk, clusters: int, options: Options) -> list[Finding]:
    return [
        _people(risk, options),
        _sharing(risk),
        _real_records(risk, clusters, options),
        *_sensitive(risk, clusters, options),
        *_dominance(risk, options),
        *_lone_categories(risk, options),
        *_no_spread(risk, clusters),
        _linkage(risk, clusters),
    ]


def warnings_of(found: list[Finding]) -> list[str]:
    return [f"{finding.text} {finding.advice}" for finding in found if finding.advice]


def _people(risk: Risk, options: Options) -> Finding:
    topic, fewest = "People per cluster", risk["people_per_cluster"]["min"]
    if risk["short_of_people"]:
        return Finding(
            topic,
            f"Identifiers repeat, which leaves {counted(risk['short_of_people'], 'cluster')} with "
            f"fewer than {risk['min_size']:,} different people; the smallest has {fewest:,}.",
            "Reduce the input to one row per person, or raise -B.",
        )
    basis = "by their identifiers" if options.id_column else "if no one has two rows"
    least = counted(fewest, "person", "different people")
    return Finding(topic, f"Every cluster holds at least {least}, {basis}.")


def _sharing(risk: Risk) -> Finding:
    topic, shared = "Shared records", risk["shared_records"]
    if not shared:
        return Finding(topic, "No record is in more than one cluster.")
    fact = f"{counted(shared, 'record is', 'records are')} in more than one cluster."
    if risk["open_to_differencing"]:
        totals = "totals" if shared < risk["min_size"] else "totals of one stratum"
        return Finding(
            topic,
            f"{fact} By differencing the published and the true {totals}, someone may learn "
            f"about a group of fewer than {risk['min_size']:,}.",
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


def _sensitive(risk: Risk, clusters: int, options: Options) -> Iterator[Finding]:
    if not (sensitive := risk["sensitive"]):
        return
    topic, name = "Sensitive values", repr(options.sensitive)
    if alike := sensitive["clusters_with_one_value"]:
        yield Finding(
            topic,
            f"In {alike:,} of {clusters:,} clusters all members have the same {name}, so knowing "
            "someone's cluster reveals it wherever that column is published.",
            "Use --min-diversity 2 or more.",
        )
    else:
        least = sensitive["l_diversity"]
        yield Finding(topic, f"Every cluster holds at least {least:,} different values of {name}.")
    yield Finding(
        "Skewed clusters",
        f"A cluster's values of {name} differ from the whole table's by at most "
        f"{at_most(sensitive['t_closeness'])}, on a scale from 0 to 1 (t-closeness).",
    )


def _dominance(risk: Risk, options: Options) -> Iterator[Finding]:
    dominated, large = _counts(risk, "dominated"), _counts(risk, "dominated_by_large_value")
    topic, most = "Dominant records", f"over {DOMINANT_SHARE:.0%} of a cluster's total"
    publishes_totals = options.objective == "means" and options.centers == "free"
    if publishes_totals and any(large.values()):
        yield Finding(
            topic,
            f"One large value makes up {most} in {_listed(large)}, so the mean gives it away.",
            "Cap the outliers in the input, or use --objective median.",
        )
    elif any(dominated.values()):
        relief = "none of these values is large" if publishes_totals else "no totals are published"
        yield Finding(topic, f"One record makes up {most} in {_listed(dominated)}, but {relief}.")
    elif dominated:
        yield Finding(topic, f"No record makes up {most} in a column without negative values.")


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
    mostly = [repr(name) for name in risk["mostly_exact_columns"]]
    if mostly and risk["min_size"] > 1:
        yield Finding(
            topic,
            f"In most of the {clusters:,} clusters, all members have the same value of "
            f"{names(mostly, _MOST_NAMES)}, so it is published exactly.",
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
        f"for {percent(linkage['rate'])} of the records. That is at most one record per "
        "cluster, so a higher -B lowers it."
    )
    if linkage["sampled"]:
        text += f" It is from a sample: {linkage['clusters_tested']:,} of {clusters:,} clusters."
    return Finding("Record linkage", text)


def _counts(risk: Risk, measure: str) -> dict[str, int]:
    """By column, for the columns that have this measure."""
    return {name: own[measure] for name, own in risk["columns"].items() if measure in own}


def _listed(counts: dict[str, int]) -> str:
    """Such as "3 clusters for 'age' and 1 for 'pay'", the largest counts first."""
    worst = sorted(filter(counts.get, counts), key=lambda name: -counts[name])
    parts = [f"{counted(counts[worst[0]], 'cluster')} for {worst[0]!r}"]
    parts += [f"{counts[name]:,} for {name!r}" for name in worst[1:_MOST_NAMES]]
    if len(worst) > _MOST_NAMES:
        parts.append(f"some for {counted(len(worst) - _MOST_NAMES, 'more column')}")
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
