"""From records and options to the problem that the solver is to solve."""

import math
from collections.abc import Iterator

import numpy as np

from weaklb_cli.arrays import Ints, as_ints
from weaklb_cli.clustering.problem import SMALL_CLUSTER, Problem
from weaklb_cli.clustering.rules.agreement import AVERSION, Agreement
from weaklb_cli.clustering.rules.closeness import Closeness
from weaklb_cli.clustering.rules.diversity import Diversity
from weaklb_cli.clustering.rules.entropy import Entropy
from weaklb_cli.clustering.rules.minorities import Minorities
from weaklb_cli.clustering.rules.people import People
from weaklb_cli.clustering.rules.population import Population
from weaklb_cli.clustering.rules.real_values import RealValues, narrowest_groups, pattern_groups
from weaklb_cli.clustering.rules.rule import Rule
from weaklb_cli.clustering.rules.zeros import Zeros
from weaklb_cli.features.features import Features
from weaklb_cli.features.summaries import CATEGORY, ORDINAL
from weaklb_cli.geometry.space import EARTH_RADIUS_KM, MISMATCH
from weaklb_cli.options import Options
from weaklb_cli.workers import Workers

_CLUSTERS_PER_PATTERN = 1.25  # On average at least, so that common patterns get several.
_AMPLE = 2  # A large cluster with so many times B real values on average needs no steering.


def problem_of(features: Features, options: Options, workers: Workers | None = None) -> Problem:
    sizes, people, blanks = features.min_sizes, features.people, list(features.blanks.values())
    if people is not None:
        people = np.unique(people, return_inverse=True)[1]
    # What is published for a record that is a center may then be no record.
    moves_records = bool(options.decimals) or any(
        options.missing == "keep" or column.kind == ORDINAL
        for column in features.encoding.measured
        if column.name in features.blanks
    )
    return Problem(
        features.space(workers),
        np.full(len(features.rows), options.min_size, np.int64) if sizes is None else sizes,
        max_clusters=options.max_clusters,
        mode=options.mode,
        free_centers=options.centers == "free",
        rounded_centers=moves_records,
        epsilon=options.epsilon,
        beta=options.beta,
        is_metric=features.outline.is_metric,
        strata=features.strata,
        masses=features.weights,
        rules=tuple(_rules(features, people, options)),
        people=people,
        blanks=np.column_stack(blanks) if blanks else None,
    )


def _rules(features: Features, people: Ints | None, options: Options) -> Iterator[Rule]:
    for own in features.outline.sensitive:
        codes = features.sensitive[own.name]
        if options.min_diversity:
            yield (Entropy if options.diversity == "entropy" else Diversity).of(
                codes, options.min_diversity
            )
        if options.t_closeness is not None:
            yield Closeness.of(codes, own.shares, options.t_closeness, is_ordered=own.is_ordered)
    if people is not None:
        yield People.of(people)
    if options.min_population:
        yield Population.of(features.masses, options.min_population)
    if options.centers == "free" or options.missing == "keep":
        yield from _blank_rules(features, people, options)
    yield from _column_rules(features, people)


def _column_rules(features: Features, people: Ints | None) -> Iterator[Rule]:
    encoding, outline = features.encoding, features.outline
    alpha = 1 + encoding.squared
    spans = [MISMATCH * weight for own in encoding.coded for weight in own.axis_weights]
    for own in encoding.measured:
        spans.append(
            (outline.moments[own.name].high - outline.moments[own.name].low) / own.unit * own.weight
        )
    diameter = sum(spans) if encoding.metric == "manhattan" else math.hypot(*spans)
    zeros = [
        features.real_values(own.name) == 0
        for own in encoding.measured
        if outline.roles.treatments[own.name].separates_zeros
    ]
    yield from (Zeros.of(is_zero, diameter, alpha) for is_zero in zeros)
    if shared := [own for own in encoding.coded if own.uses_ends]:
        codes = [axis for own in shared for axis in own.coordinates(features.values[own.name])]
        weights = np.concatenate([own.axis_weights for own in shared])
        columns = np.repeat(np.arange(len(shared)), [len(own.axis_weights) for own in shared])
        yield Agreement.of(np.column_stack(codes), (MISMATCH * weights) ** alpha, columns, alpha)
    # The values of a tree are meant to go.
    if plain := [as_ints(features.values[own.name]) for own in shared if own.kind == CATEGORY]:
        yield Minorities.of(plain, features.strata, zeros, people)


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
    # Where a lost category counts several times, numbers would be hidden to save it.
    aversion = AVERSION if any(own.uses_ends for own in features.encoding.coded) else 1
    for column in features.encoding.measured:
        moments = outline.moments[column.name]
        has_enough = (
            size > SMALL_CLUSTER
            and size * moments.count / (moments.count + moments.missing) > _AMPLE * least
        )
        if moments.missing and (keeps_blanks or not has_enough):
            scale = column.weight / column.unit
            if options.metric == "haversine":
                scale = EARTH_RADIUS_KM * math.pi / 180
            # A constant is worth keeping too.
            spread = moments.filled_deviation * scale or column.weight
            yield RealValues.of(
                (features.real_values(column.name) - column.fill) * scale,
                people,
                spread * aversion,
                1 + features.encoding.squared,
                keeps_blanks=keeps_blanks,
                goes_with_blanks=sides.get(column.name),
                cluster_size=size if keeps_blanks else least,
            )
