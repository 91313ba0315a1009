from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from weaklb_cli.clustering.solution import Solution
from weaklb_cli.options import resolve_options
from weaklb_cli.pipeline import read_features
from weaklb_cli.release.draft import build_contents
from weaklb_cli.workers import Workers


def contents_of(columns, center_rows, links, **given):
    """`links` are (record, cluster, is partial); centers are the records `center_rows`."""
    options = resolve_options(min_size=1, centers="records", **given)
    features = read_features(pd.DataFrame(columns), options)
    records, clusters, partial = np.transpose(links)
    rows = np.array(center_rows)
    centers = features.space().points[rows]
    solution = Solution(centers, rows, records, clusters, partial.astype(bool), options.epsilon)
    return build_contents(solution, features, features.space(), options, Workers())


def rows_of(table):
    return [tuple(row.values()) for row in table.to_pylist()]


def test_clusters_that_round_alike_merge_and_keep_the_larger_amount():
    links = [(2, 0, 0), (1, 0, 1), (0, 0, 1), (1, 1, 0), (0, 2, 0), (3, 1, 0), (3, 2, 1), (2, 2, 1)]
    columns = {"x": [1.1, 0.9, 9.0, 1.3]}
    contents = contents_of(columns, [2, 1, 0], links, decimals=0, epsilon=Fraction(1, 4))
    assert rows_of(contents.representatives) == [(0, 3.25, 1), (1, 1.5, 9)]
    assert rows_of(contents.assignments) == [
        (0, 0, 1),
        (0, 1, 0.25),
        (1, 0, 1),
        (1, 1, 0.25),
        (2, 0, 0.25),
        (2, 1, 1),
        (3, 0, 1),
    ]


def test_values_that_round_to_zero_from_both_sides_merge():
    contents = contents_of({"x": [-0.2, 0.2]}, [0, 1], [(0, 0, 0), (1, 1, 0)], decimals=0)
    assert rows_of(contents.representatives) == [(0, 2, 0)]


def test_equal_centers_merge_within_a_stratum_only_and_blank_is_one():
    columns = {"x": [5, 5, 5, 5], "group": [None, "a", None, "a"]}
    links = [(record, record, 0) for record in range(4)]
    contents = contents_of(columns, range(4), links, strata="group")
    assert rows_of(contents.representatives) == [(0, 2, "a", 5), (1, 2, None, 5)]


def test_rows_count_the_dropped_records_too():
    columns = {"x": [1, None, 7], "y": [3, 4, 9]}
    contents = contents_of(columns, [0], [(1, 0, 0), (0, 0, 0)], missing="drop")
    assert contents.assignments["row"].to_pylist() == [0, 2]


@pytest.mark.parametrize("seed", range(5))
def test_public_tables_are_the_same_for_any_order_of_the_input(seed):
    frame = pd.DataFrame(
        {
            "x": [1, 2, 3, 4, 7, 8, 9, 9],
            "number": [0.0, -0.0, None, 0.0, 2.5, 2.5, -1, None],
            "text": ["a", "a", "b", None, "z", "y", "y", "y"],
        }
    )

    def public(order):
        place = np.argsort(order)
        centers = sorted([place[1], place[5]])
        links = [(place[row], centers.index(place[5 if row > 3 else 1]), 0) for row in range(8)]
        contents = contents_of(frame.iloc[order], centers, links, keep="number,text")
        return repr([rows_of(contents.representatives), rows_of(contents.microdata)])

    assert public(np.random.default_rng(seed).permutation(8)) == public(np.arange(8))
