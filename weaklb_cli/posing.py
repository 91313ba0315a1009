"""From records and options to the problem that the solver is to solve."""

import math
from collections.abc import Iterator

import numpy as np

from weaklb_cli.arrays import Ints
from weaklb_cli.clustering.problem import SMALL_CLUSTER, Problem
from weaklb_cli.clustering.rules.diversity import Diversity
from weaklb_cli.clustering.rules.people import People
from weaklb_cli.clustering.rules.real_values import RealValues, narrowest_groups, pattern_groups
from weaklb_cli.clustering.rules.rule import Rule
from weaklb_cli.features.features import Features
from weaklb_cli.geometry.space import EARTH_RADIUS_KM
from weaklb_cli.options import Options
from weaklb_cli.workers import Workers

_CLUSTERS_PER_PATTERN = 1.25  # On average at least, so that common patterns get several.
_AMPLE = 2  # A large cluster with so many times B real values on average needs no steering.


def problem_of(features: Features, options: Options, workers: Workers | None = None) -> Problem:
    sizes, people, blanks = features.min_sizes, features.people, list(features.blanks.values())
    if people is not None:
        people = np.unique(people, return_inverse=True)[1]
    keeps_blanks = options.missing == "keep" and bool(blanks)
    return Problem(
        features.space(workers),
        np.full(len(features.rows), options.min_size, np.int64) if sizes is None else sizes,
        max_clusters=options.max_clusters,
        mode=options.mode,
        free_centers=options.centers == "free",
        rounded_centers=options.decimals is not None or keeps_blanks,
        epsilon=options.epsilon,
        beta=options.beta,
        is_metric=features.outline.is_metric,
        strata=features.strata,
        rules=tuple(_rules(features, people, options)),
        people=people,
        blanks=np.column_stack(blanks) if blanks else None,
    )


def _rules(features: Features, people: Ints | None, options: Options) -> Iterator[Rule]:
    if options.min_diversity:
        for codes in features.sensitive.values():
            yield Diversity.of(codes, options.min_diversity)
    if people is not None:
        yield People.of(people)
    if options.centers == "free" or options.missing == "keep":
        yield from _blank_rules(features, people, options)


def _blank_rules(features: Features, people: Ints | None, options: Options) -> Iterator[Rule]:
    outline, keeps_blanks = features.outline, options.missing == "keep"
    least = options.least_weight(options.min_size or outline.least_bound)
    size, sides = max(least, outline.size / (options.max_clusters or outline.size)), {}
    if outline.blank_patterns and size > SMALL_CLUSTER:
        # Annealing cannot sort the records of large clusters, so their patterns are settled here.
        strata = len(outline.strata.counts) if outline.strata else 1
        patterns = np.column_stack(outline.blank_patterns.values.columns) > 0
        most = int(outline.size / size / strata / _CLUSTERS_PER_PATTERN)
        groups = pattern_groups(patterns, outline.blank_patterns.counts, least * strata, most)
        chosen = narrowest_groups(np.column_stack(list(features.blanks.values())), groups)
        sides = dict(zip(features.blanks, chosen.T, strict=True))
    for column in features.encoding.measured:
        moments = outline.moments[column.name]
        has_enough = size > SMALL_CLUSTER and size * moments.count / outline.size > _AMPLE * least
        if moments.missing and (keeps_blanks or not has_enough):
            scale = column.weight / column.unit
            if options.metric == "haversine":
                scale = EARTH_RADIUS_KM * math.pi / 180
            yield RealValues.of(
                (features.real_values(column.name) - column.fill) * scale,
                people,
                moments.filled_deviation * scale
                or column.weight,  # A constant is worth keeping too.
                1 + features.encoding.squared,
                keeps_blanks=keeps_blanks,
                goes_with_blanks=sides.get(column.name),
                cluster_size=size if keeps_blanks else least,
            )
