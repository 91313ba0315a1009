"""What each cluster publishes: its center, from real values alone, and only if they suffice."""

from typing import Any

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Flags, Floats, Ints, distinct_counts
from weaklb_cli.clustering.finishing import MEDIAN_STEPS
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.features.features import Features
from weaklb_cli.geometry.centers import free_centers
from weaklb_cli.geometry.space import Space
from weaklb_cli.options import Options
from weaklb_cli.runner import Peak
from weaklb_cli.tables.ordering import side_by_side
from weaklb_cli.workers import Workers

# What each cluster's members hold. That of different people can be merged.
Makeup = dict[str, Any]


def tally_makeup(solution: Solution, features: Features, space: Space, options: Options) -> Makeup:
    makeup: Makeup = {"blanks": {}, "ends": {}}
    for column in features.encoding.columns:
        if column.uses_ends:
            values = features.real_values(column.name)[solution.records]
            peaks = np.full((2, solution.cluster_count), -np.inf)
            np.fmax.at(peaks[0], solution.clusters, -values)
            np.fmax.at(peaks[1], solution.clusters, values)
            makeup["ends"][column.name] = Peak(peaks)
    if features.strata is not None:
        codes = np.zeros(solution.cluster_count, np.int64)
        codes[solution.clusters] = features.strata[solution.records]
        makeup["strata"] = Peak(codes)
    if options.centers == "records" and options.missing != "keep":
        return makeup  # A record's blank is published as the mean that the solver saw.
    for name in features.outline.with_blanks:
        is_blank = features.blanks[name]
        if options.metric == "haversine":  # Half a place is no place.
            is_blank = np.logical_or.reduce(list(features.blanks.values()))
        places = features.encoding.places[name]
        makeup["blanks"][name] = _tally_real(solution, features, space, is_blank, places)
    return makeup


def published_table(
    centers: Floats,
    rows: Ints,
    makeup: Makeup,
    features: Features,
    options: Options,
    workers: Workers,
) -> pa.Table:
    """A row per cluster: its stratum, then its values. Blank where too few of them are real.

    `rows` says which of the features each center is, if centers are records.
    """
    encoding, centers, hidden = features.encoding, centers.copy(), {}
    least, blanks = options.least_weight(options.min_size or 1), makeup["blanks"]
    for name, real in blanks.items():
        is_mixed = real["blanks"] > 0
        hidden[name] = is_mixed & (options.missing == "keep" or real["people"] < least)
        moved = np.flatnonzero(is_mixed & ~hidden[name])
        places = np.ix_(moved, np.array(encoding.places[name]))
        centers[places] = real["total"][moved] / real["weight"][moved, None]
    if options.metric == "haversine" and hidden:
        hidden = dict.fromkeys(encoding.names, next(iter(hidden.values())))
    center_rows = rows if options.centers == "records" else None
    values = encoding.center_values(centers, center_rows, features.values, workers)
    for name, is_hidden in hidden.items():
        if center_rows is not None and name in features.blanks:
            is_hidden = is_hidden | features.blanks[name][center_rows]
        values[name] = np.where(is_hidden, np.nan, values[name])
    peaks = {name: np.nan_to_num(own.values, neginf=0) for name, own in makeup["ends"].items()}
    ends = {name: (-negated_low, high) for name, (negated_low, high) in peaks.items()}
    table, strata = encoding.to_table(values, ends), features.outline.strata
    return side_by_side(strata.values.take(makeup["strata"].values), table) if strata else table


def _tally_real(
    solution: Solution, features: Features, space: Space, is_blank: Flags, places: range
) -> dict[str, Any]:
    """Each cluster's blanks, its people who have a real value, and the center of those."""
    count, is_real = solution.cluster_count, ~is_blank[solution.records]
    real = solution.keep_links(is_real)
    people = real.records
    if features.people is not None:
        people = np.unique(features.people, return_inverse=True)[1][people]
    members = real.members(features.weights)
    masses = np.bincount(members.cluster_of_links(), members.amounts, count)
    centers = free_centers(space, members, solution.centers, Workers(), MEDIAN_STEPS)
    return {
        "blanks": np.bincount(solution.clusters[~is_real], minlength=count),
        "people": distinct_counts(real.clusters, people, count),
        "weight": masses,
        "total": centers[:, places] * masses[:, None],
    }
