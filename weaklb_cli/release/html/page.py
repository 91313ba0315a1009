"""Fills the template. Text from users reaches the page only through its escaping."""

from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from weaklb_cli.arrays import Floats, as_floats
from weaklb_cli.audit import phrases
from weaklb_cli.audit.case import released_records
from weaklb_cli.audit.checks.weights import Frequencies
from weaklb_cli.audit.contents import Contents
from weaklb_cli.audit.findings import findings, warnings_of
from weaklb_cli.audit.links import Links
from weaklb_cli.features.encoding import Values
from weaklb_cli.features.features import Features
from weaklb_cli.options import Options
from weaklb_cli.options.parsers import flag
from weaklb_cli.release.html.distributions import Histogram, Level, histogram, levels, weight_bars
from weaklb_cli.release.html.scatter import scatter
from weaklb_cli.tables.names import folded

MOST_COLUMNS = 24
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
    links = Links.of(contents.assignments, len(contents.representatives))
    published = features.encoding.read(contents.representatives)
    weights = contents.representatives["cluster_weight"].to_numpy().astype(float)
    masses = np.bincount(links.clusters, links.amounts * features.masses[links.records])
    found = findings(report, options)
    of_audit = warnings_of(found)
    return _template().render(
        report=report,
        options=options,
        records=released_records(report["input"]),
        sampled=len(features.rows) if len(features.rows) < features.outline.size else None,
        findings=found,
        other_warnings=[text for text in report["warnings"] if text not in of_audit],
        scatter=scatter(features, links, published, np.random.default_rng(options.seed)),
        cards=_column_cards(report, features, published, as_floats(masses)),
        weight_bars=weight_bars(all_weights or Frequencies.of(weights)),
        settings=_settings(options),
        withheld=_withheld(report["input"], options),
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
            values = (
                column,
                features.values[column.name],
                published[column.name],
                weights,
                features.weights,
            )
            own = utility[column.name]
            charts = (None, levels(own["shares"])) if column.is_coded else (histogram(*values), [])
            cards.append(ColumnCard(column.name, own, *charts))
    return cards


def _withheld(source: dict[str, Any], options: Options) -> list[str]:
    """The unused columns, and those whose role does not publish them."""
    published = {folded(name) for role in ("columns", "strata", "kept") for name in source[role]}
    named = dict.fromkeys(
        (options.id_column, options.person_column, *options.sensitive, options.min_size_column)
    )
    private = [name for name in named if name and folded(name) not in published]
    return private + source["unused_columns"]


def _settings(options: Options) -> dict[str, str]:
    defaults, settings = Options().as_parameters(), {}
    fractions = {"epsilon": options.epsilon, "beta": options.beta}
    for name, value in (options.as_parameters() | fractions).items():
        if value is not None and (name in _ALWAYS_SHOWN or value != defaults[name]):
            if isinstance(value, dict):
                value = [
                    f"{key}={','.join(own) if isinstance(own, list) else own}"
                    for key, own in value.items()
                ]
            if isinstance(value, bool):
                value = "yes" if value else "no"
            settings[flag(name)] = phrases.names(value) if isinstance(value, list) else str(value)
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
    for name in ("at_least", "at_most", "clip", "counted", "figure", "names", "percent"):
        environment.filters[name] = getattr(phrases, name)
    return environment.get_template("report.html.j2")
