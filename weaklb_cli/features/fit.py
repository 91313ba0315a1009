"""An encoding from summaries of its columns, which may have been merged from parts of a table."""

from collections.abc import Mapping, Sequence

from weaklb_cli.errors import DataError
from weaklb_cli.features.encoding import Encoding
from weaklb_cli.features.kinds.category import Category
from weaklb_cli.features.kinds.column import Column
from weaklb_cli.features.kinds.date import Date
from weaklb_cli.features.kinds.hierarchy import CommonCategory, Hierarchy
from weaklb_cli.features.kinds.number import Number
from weaklb_cli.features.kinds.ordinal import Ordinal
from weaklb_cli.features.summaries import Summary
from weaklb_cli.features.treatments import Treatment
from weaklb_cli.options import Options

KINDS: dict[str, type[Column]] = {
    kind.kind: kind for kind in (Number, Date, Ordinal, Category, Hierarchy)
}

# Squared and summed over any table, distances in this range stay far from 0 and from infinity.
SMALLEST_SPAN, LARGEST_SPAN = 1e-100, 1e100


def fit_encoding(
    summaries: Sequence[Summary], treatments: Mapping[str, Treatment], options: Options
) -> Encoding:
    kinds = KINDS | (
        {CommonCategory.kind: CommonCategory} if options.categories == "common" else {}
    )
    columns = tuple(kinds[own.kind].fit(own, treatments[own.name], options) for own in summaries)
    if options.scale == "none" and options.metric != "haversine":
        _check_spans(summaries, columns)
    return Encoding(columns, options.metric, options.objective == "means")


def _check_spans(summaries: Sequence[Summary], columns: Sequence[Column]) -> None:
    spans = {
        column.name: column.weight
        * (1 if column.is_coded else summary.moments.high - summary.moments.low)
        for summary, column in zip(summaries, columns, strict=True)
    }
    widest = max(spans, key=spans.__getitem__)
    if spans[widest] and not SMALLEST_SPAN <= spans[widest] <= LARGEST_SPAN:
        size = "large" if spans[widest] > 1 else "small"
        raise DataError(
            f"The differences in column {widest!r} are too {size} to compute with unscaled. "
            "Use --scale standard, or other units."
        )
