"""What an analyst of the release would get wrong."""

from collections.abc import Iterator

from weaklb_cli.audit.findings.finding import Figures, Finding, by_column, listed, quoted
from weaklb_cli.audit.phrases import percent
from weaklb_cli.options import Options
from weaklb_cli.tables.names import folded

_COMMON_ZEROS, _KEPT_ZEROS = 0.05, 0.8  # Shares of the records, and of their zeros.
# In standard errors, and in standardized units: on a huge table, any change is many errors.
_LARGE_SHIFT, _LARGE_CHANGE = 3, 0.01
_FEWEST_RECORDS = 100  # With fewer, statistics move whatever the options are.
_MANY_HIDDEN = 0.2  # Of a column's real values.
_HEAVY_LOSS = 50  # In percent.
_FEWER_COLUMNS = "Fewer --columns help most, then a higher --column-weight for those that matter."


def utility_findings(
    utility: Figures, clusters: int, min_size: int, options: Options
) -> list[Finding]:
    return [
        *_lost_categories(utility, clusters, min_size, options),
        *_lost_zeros(utility, options),
        *_blurred_columns(utility),
        *_regressions(utility),
        *_hidden_values(utility, options),
    ]


def _lost_categories(
    utility: Figures, clusters: int, min_size: int, options: Options
) -> Iterator[Finding]:
    is_an_option = options.categories != "common" and options.centers == "free"
    or_common = ", or use --categories common" if is_an_option else ""
    fates = {"vanished": "vanish", "shrunk": "lose over a fifth of their share"}
    lost = [
        f"{fate}: {listed(counts, 'value')}"
        for measure, fate in fates.items()
        if any((counts := by_column(utility, measure)).values())
    ]
    if lost:
        yield Finding(
            "Minorities",
            f"Categories of {min_size:,} or more people {'. Others '.join(lost)}.",
            f"To keep a column's shares exact, move it to --strata{or_common}.",
        )
    if any((withheld := by_column(utility, "of_too_few_people")).values()):
        yield Finding(
            "Too few people",
            f"Categories with {min_size:,} or more records are not published, as those are of "
            f"fewer than {min_size:,} people: {listed(withheld, 'value')}.",
            "Tell readers so, or merge them with similar ones in the input.",
        )
    if invented := utility["invented_combinations"]:
        yield Finding(
            "Combinations",
            f"In {invented:,} of {clusters:,} clusters, no member has the published combination of "
            "categories.",
            f"Move categories that belong together to --strata{or_common}.",
        )


def _lost_zeros(utility: Figures, options: Options) -> Iterator[Finding]:
    lost = {
        name: own
        for name, own in by_column(utility, "zeros").items()
        if own["before"] >= _COMMON_ZEROS and own["after"] < _KEPT_ZEROS * own["before"]
    }
    if lost and utility["total_weight"] >= _FEWEST_RECORDS:
        worst = max(lost, key=lambda name: lost[name]["before"] - lost[name]["after"])
        are_separated = set(map(folded, lost)) <= set(map(folded, options.separate_zeros))
        yield Finding(
            "Zeros",
            f"Over a fifth of the zeros are lost in {quoted(list(lost))}. In {worst!r} their share "
            f"falls from {percent(lost[worst]['before'])} to {percent(lost[worst]['after'])}.",
            None if are_separated else "If zero means none, name it in --separate-zeros.",
        )


def _blurred_columns(utility: Figures) -> Iterator[Finding]:
    """Those that the overall loss would hide, as it does where other columns weigh more."""
    overall, losses = utility["information_loss"] or 0, by_column(utility, "information_loss")
    blurred = [name for name, own in losses.items() if (own or 0) > max(_HEAVY_LOSS, 2 * overall)]
    if blurred and utility["total_weight"] >= _FEWEST_RECORDS:
        blurred.sort(key=lambda name: -losses[name])
        yield Finding(
            "Uneven loss",
            f"The loss is {percent(overall / 100)} in all, but over half in {quoted(blurred)}, "
            f"and up to {percent(losses[blurred[0]] / 100)}.",
            _FEWER_COLUMNS,
        )


def _regressions(utility: Figures) -> Iterator[Finding]:
    if drift := utility["regressions"]:
        change = abs(drift["after"] - drift["before"])
        is_large = drift["max_shift"] > _LARGE_SHIFT and change > _LARGE_CHANGE
        yield Finding(
            "Regressions",
            f"Coefficients among the columns move by up to {drift['max_shift']:.1f} standard "
            f"errors: that of {drift['predictor']!r} for {drift['outcome']!r} from "
            f"{drift['before']:.3f} to {drift['after']:.3f}, standardized.",
            _FEWER_COLUMNS if is_large and utility["total_weight"] >= _FEWEST_RECORDS else None,
        )


def _hidden_values(utility: Figures, options: Options) -> Iterator[Finding]:
    counts = by_column(utility, "blanked")
    if any(counts.values()):
        fate = "blanked, as another member has none"
        if options.missing != "keep":
            fate = "overwritten by a fill, as too few members have one"
        records, blanks = utility["total_weight"], by_column(utility, "blanks")
        shares = (counts[name] / records / (1 - own["before"]) for name, own in blanks.items())
        is_much = records >= _FEWEST_RECORDS and max(shares) > _MANY_HIDDEN
        yield Finding(
            "Hidden values",
            f"Real values were {fate}: {listed(counts, 'value')}.",
            "A higher --column-weight hides fewer of a column's." if is_much else None,
        )
