"""Fills the template. Text from users reaches the page only through its escaping."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from weaklb_cli.arrays import Floats
from weaklb_cli.audit.contents import Contents
from weaklb_cli.audit.costs import published_values
from weaklb_cli.audit.findings import counted, findings, warnings_of
from weaklb_cli.audit.links import Links
from weaklb_cli.audit.risk import frequencies
from weaklb_cli.features.column import CATEGORY
from weaklb_cli.features.encoding import Values
from weaklb_cli.features.features import Features
from weaklb_cli.options import Options
from weaklb_cli.options.values import flag
from weaklb_cli.release.html.distributions import Histogram, Level, histogram, levels, weight_bars
from weaklb_cli.release.html.scatter import scatter

MOST_COLUMNS = 24
_MOST_NAMES = 20
_ALWAYS_SHOWN = ("min_size", "mode", "objective", "centers", "metric", "scale", "effort", "seed")


@dataclass(frozen=True)
class ColumnCard:
    name: str
    utility: dict[str, Any]
    histogram: Histogram | None
    levels: list[Level]


def render_html(
    report: dict[str, Any],
    features: Features,
    contents: Contents,
    all_weights: Counter[float] | None = None,
) -> str:
    """`features` and `contents` may be of a sample; `all_weights` then counts all clusters."""
    options = Options.from_parameters(report["parameters"])
    links = Links.read(contents, features.rows)
    published = published_values(features, contents.representatives)
    weights = contents.representatives["cluster_weight"].to_numpy().astype(float)
    found = findings(report["risk"], report["clusters"], options)
    of_audit = warnings_of(found)
    return _template().render(
        report=report,
        options=options,
        records=report["input"]["rows"] - report["input"]["dropped"],
        findings=found,
        other_warnings=[text for text in report["warnings"] if text not in of_audit],
        scatter=scatter(features, links, published, np.random.default_rng(options.seed)),
        cards=_column_cards(report, features, published, weights),
        weight_bars=weight_bars(all_weights or frequencies(weights)),
        settings=_settings(options),
    )


def _column_cards(
    report: dict[str, Any], features: Features, published: Values, weights: Floats
) -> list[ColumnCard]:
    """Of too many columns, those that lose the most."""
    utility = report["utility"]["columns"]
    worst = sorted(utility, key=lambda name: -(utility[name]["information_loss"] or 0))
    cards = []
    for column in features.encoding.columns:
        if column.name in worst[:MOST_COLUMNS]:
            values = (column, features.values[column.name], published[column.name], weights)
            charts = (
                (None, levels(*values)) if column.kind == CATEGORY else (histogram(*values), [])
            )
            cards.append(ColumnCard(column.name, utility[column.name], *charts))
    return cards


def _settings(options: Options) -> dict[str, str]:
    defaults, settings = Options(), {}
    for name, value in vars(options).items():
        if value is not None and (name in _ALWAYS_SHOWN or value != getattr(defaults, name)):
            if isinstance(value, dict):
                value = tuple(f"{key}={weight:g}" for key, weight in value.items())
            if isinstance(value, bool):
                value = "yes" if value else "no"
            settings[flag(name)] = _names(value) if isinstance(value, tuple) else str(value)
    return settings


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "counted": counted,
        "figure": _figure,
        "percent": _percent,
        "rounded_up": _rounded_up,
        "clip": _clip,
        "names": _names,
    }
    return environment.get_template("report.html.j2")


def _figure(value: float) -> str:
    """A count in full, and any other number to four digits or so."""
    if value == round(value) and abs(value) < 1e15:
        return f"{int(value):,}"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:,.4g}"


def _percent(share: float) -> str:
    return "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}"


def _rounded_up(ratio: float) -> str:
    """A promise of "at most" must not be rounded down."""
    return f"{math.ceil(round(ratio * 100, 7)) / 100:,.2f}"


def _clip(text: str, length: int = 60) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def _names(names: list[str] | tuple[str, ...]) -> str:
    listed = ", ".join(map(_clip, names[:_MOST_NAMES]))
    return listed + (f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else "")
