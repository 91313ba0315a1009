"""What a release may still give away."""

from collections.abc import Iterator

from weaklb_cli.audit.checks.exposure import DOMINANT_SHARE
from weaklb_cli.audit.findings.finding import Figures, Finding, by_column, listed, quoted
from weaklb_cli.audit.phrases import at_most, counted, percent
from weaklb_cli.options import Options


def risk_findings(risk: Figures, clusters: int, options: Options) -> list[Finding]:
    return [
        _people(risk, options),
        _sharing(risk),
        _real_records(risk, clusters, options),
        *_sensitive(risk, clusters),
        *_kept(risk),
        *_rare_secrets(risk),
        *_dominance(risk, options),
        *_lone_categories(risk, options),
        *_range_ends(risk, options),
        *_heavy_people(risk, clusters),
        *_no_spread(risk, clusters),
        _linkage(risk, clusters),
    ]


def _people(risk: Figures, options: Options) -> Finding:
    basis = "by their identifiers" if options.person_column else "if no one has two rows"
    least = counted(risk["people_per_cluster"]["min"], "person", "different people")
    return Finding("People per cluster", f"Every cluster holds at least {least}, {basis}.")


def _sharing(risk: Figures) -> Finding:
    topic, shared = "Shared records", risk["shared_records"]
    if not shared:
        return Finding(topic, "No record is in more than one cluster.")
    fact = f"{counted(shared, 'record is', 'records are')} in more than one cluster."
    if risk["open_to_differencing"]:
        within = quoted(risk["differencing_within"])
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


def _real_records(risk: Figures, clusters: int, options: Options) -> Finding:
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


def _sensitive(risk: Figures, clusters: int) -> Iterator[Finding]:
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


def _kept(risk: Figures) -> Iterator[Finding]:
    # A sensitive value is meant to differ within a cluster, and is not known to outsiders.
    counts = {
        name: own
        for name, own in risk["singled_out"].items()
        if name not in risk["sensitive_columns"]
    }
    if any(counts.values()) and risk["min_size"] > 1:
        yield Finding(
            "Kept columns",
            f"A kept value singles out {listed(counts, 'row')} again: no other row of the "
            "cluster has it.",
            "If outsiders may know it, move it to --columns. "
            "If it is the secret, name it in --sensitive.",
        )


def _rare_secrets(risk: Figures) -> Iterator[Finding]:
    secrets = risk["sensitive_columns"].items()
    counts = {name: own["rare_values"] for name, own in secrets if name in risk["singled_out"]}
    if any(counts.values()):
        yield Finding(
            "Rare secrets",
            f"Values that fewer than {risk['min_size']:,} records have are published unchanged: "
            f"{listed(counts, 'value')}. Whoever knows one finds its row.",
            "Merge or round them in the input.",
        )


def _dominance(risk: Figures, options: Options) -> Iterator[Finding]:
    dominated, large = by_column(risk, "dominated"), by_column(risk, "dominated_by_large_value")
    topic, most = "Dominant records", f"over {DOMINANT_SHARE:.0%} of a cluster's total"
    publishes_totals = (
        options.objective == "means" and options.centers == "free" and not options.ranges
    )
    if publishes_totals and any(large.values()):
        yield Finding(
            topic,
            f"One large value makes up {most} in {listed(large)}, so the mean gives it away.",
            "Cap the outliers with --cap, or leave them out with --suppress.",
        )
    elif any(dominated.values()):
        relief = "none of these values is large" if publishes_totals else "no totals are published"
        yield Finding(topic, f"One record makes up {most} in {listed(dominated)}, but {relief}.")
    elif dominated:
        yield Finding(topic, f"No record makes up {most}.")


def _lone_categories(risk: Figures, options: Options) -> Iterator[Finding]:
    topic, lone = "Lone categories", by_column(risk, "held_by_one")
    if any(lone.values()):
        text = f"The published category is that of only one member in {listed(lone)}."
        advice = "Merge rare categories in the input, or raise the column's --column-weight."
        yield Finding(topic, text, advice if options.centers == "free" else None)
    elif lone:
        yield Finding(topic, "No published category is that of only one member.")


def _range_ends(risk: Figures, options: Options) -> Iterator[Finding]:
    if options.ranges and (exact := by_column(risk, "exact_ends")):
        cases = f", and is exactly that in {listed(exact)}" if any(exact.values()) else ""
        yield Finding(
            "Ends of ranges",
            f"Each end of a range is one member's value to within a step{cases}.",
            "If extreme values are confidential, raise --step or use --cap.",
        )


def _heavy_people(risk: Figures, clusters: int) -> Iterator[Finding]:
    if (carried := risk.get("carried_by_one")) and risk["min_size"] > 1:
        yield Finding(
            "Heavy records",
            f"In {carried:,} of {clusters:,} clusters one person carries over {DOMINANT_SHARE:.0%} "
            "of the weight, so the published values are nearly theirs.",
            "Trim the largest weights in the input, or raise -B.",
        )


def _no_spread(risk: Figures, clusters: int) -> Iterator[Finding]:
    topic, alike = "Exact values", by_column(risk, "no_spread")
    mostly = quoted(risk["mostly_exact_columns"])
    if mostly and risk["min_size"] > 1:
        yield Finding(
            topic,
            f"In most of the {clusters:,} clusters, all members have the same value of "
            f"{mostly}, so it is published exactly.",
            "If it is confidential, raise -B or leave the column out. "
            "If it stands for a person, give it as --person-column.",
        )
    elif any(alike.values()):
        consequence = "Knowing someone's cluster gives that value exactly."
        yield Finding(topic, f"All members have the same value in {listed(alike)}. {consequence}")
    elif alike:
        yield Finding(topic, "In every cluster, the members differ in every column.")


def _linkage(risk: Figures, clusters: int) -> Finding:
    linkage = risk["linkage"]
    text = (
        "Someone who holds the input and links each published row to the nearest record is right "
        f"for {percent(linkage['rate'])} of the records. At one guess per cluster the ceiling is "
        f"{percent(linkage['ceiling'])}, which a higher -B lowers."
    )
    if linkage["sampled"]:
        text += f" It is from a sample: {linkage['clusters_tested']:,} of {clusters:,} clusters."
    return Finding("Record linkage", text)
