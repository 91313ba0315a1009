"""The audit of a release that passed, or is about to pass, the checks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from weaklb_cli.audit.contents import Contents
from weaklb_cli.audit.costs import Variation, published_values, recount_costs
from weaklb_cli.audit.findings import Risk, findings, warnings_of
from weaklb_cli.audit.linkage import measure_linkage
from weaklb_cli.audit.links import Links
from weaklb_cli.audit.risk import measure_risk
from weaklb_cli.audit.utility import measure_utility
from weaklb_cli.features.features import Features
from weaklb_cli.options import Options
from weaklb_cli.workers import Workers


@dataclass(frozen=True)
class Audit:
    """Each field is the report's value of the same name."""

    cost: float
    information_loss: float | None
    clusters: int
    min_weight: float
    shared_records: int
    risk: dict[str, Any]
    utility: dict[str, Any]
    warnings: list[str]

    @classmethod
    def of(
        cls,
        cost: float,
        loss: float | None,
        clusters: int,
        risk: Risk,
        utility: dict[str, Any],
        options: Options,
    ) -> "Audit":
        return cls(
            cost=cost,
            information_loss=loss,
            clusters=clusters,
            min_weight=risk["cluster_weights"]["min"],
            shared_records=risk["shared_records"],
            risk=risk,
            utility={"information_loss": loss, **utility},
            warnings=warnings_of(findings(risk, clusters, options)),
        )


def measure(features: Features, contents: Contents, options: Options, workers: Workers) -> Audit:
    representatives = contents.representatives
    links = Links.read(contents, features.rows)
    published = published_values(features, representatives)
    weights = representatives["cluster_weight"].to_numpy().astype(float, copy=False)
    steps: list[Callable[[], Any]] = [
        lambda: measure_risk(features, links, published, weights),
        lambda: measure_utility(features, links, published, weights),
        lambda: recount_costs(features, links, published),
        lambda: Variation.of(features),
    ]
    risk, utility, costs, variation = workers.map(lambda step: step(), steps)
    risk["linkage"] = measure_linkage(features, links, representatives, options.seed, workers)
    return Audit.of(
        costs.cost, costs.information_loss(variation), links.cluster_count, risk, utility, options
    )
