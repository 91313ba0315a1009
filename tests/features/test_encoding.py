import math
import pickle
from datetime import date
from functools import reduce

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.inputs import decoded, features_of, mean_of, records_of, refusal
from weaklb_cli.errors import DataError
from weaklb_cli.features.moments import Moments
from weaklb_cli.features.summaries import Summary
from weaklb_cli.geometry.space import cost_matrix
from weaklb_cli.tables.legend import Legend
from weaklb_cli.tables.write import read_written, write_table

VALUES = np.array([1.0, 2.0, 4.0, 8.0, 9.0, -3.0])


def costs(features):
    return cost_matrix(features.space(), features.space().points)


@pytest.mark.parametrize(("scale", "unit"), [("standard", 2), ("range", 4), ("none", 1)])
def test_distances_are_scaled_and_weighted(scale, unit):
    features = features_of({"x": [3, 3, 7, 7]}, scale=scale, column_weight="X=3")
    assert costs(features)[0, 2] == pytest.approx((3 * 4 / unit) ** 2)


def test_the_scale_is_taken_after_filling():
    features = features_of({"x": [0, None, None, 4]})
    assert records_of(features) == {"x": [0, 2, 2, 4]}
    assert features.space().points[:, 0].std() == pytest.approx(1)


@pytest.mark.parametrize("scale", ["standard", "range"])
@pytest.mark.parametrize(("unit", "offset"), [(1e200, 0), (1e-200, 0), (1e307, 0), (1, 1e15)])
def test_units_and_offsets_change_no_distance(scale, unit, offset):
    other = features_of({"x": VALUES * unit + offset}, scale=scale)
    assert costs(other) == pytest.approx(costs(features_of({"x": VALUES}, scale=scale)), rel=1e-12)
    assert mean_of(other)["x"] == pytest.approx(3.5 * unit + offset, rel=1e-15, abs=0)


def test_what_would_overflow_or_vanish_is_refused():
    assert "too large" in refusal({"x": VALUES * 1e200}, scale="none")
    assert "too small" in refusal({"x": VALUES * 1e-200}, scale="none")
    assert "other units" in refusal({"x": [-1.7e308, 1.7e308]})


def test_a_constant_column_is_published_and_adds_no_distance():
    features = features_of({"x": VALUES, "same": [0.1] * 5 + [None]})
    assert np.array_equal(costs(features), costs(features_of({"x": VALUES})))
    assert mean_of(features) == {"x": 3.5, "same": 0.1}


@pytest.mark.parametrize("seed", range(20))
def test_a_cluster_of_equal_values_publishes_that_value(seed):
    generator = np.random.default_rng(seed)
    values = generator.normal(generator.choice([0, 50, -1e9]), 20, 10) * 10.0 ** (seed - 10)
    size = int(generator.choice([3, 7, 5000]))
    features = features_of({"x": np.repeat(values, size)}, column_weight="x=0.3")
    means = features.space().points.reshape(10, size, -1).mean(axis=1)
    assert decoded(features, means)["x"].to_pylist() == list(values)


def test_means_of_short_numbers_are_short():
    ages = np.random.default_rng(0).integers(18, 90, 500)
    features = features_of({"age": ages})
    means = features.space().points.reshape(100, 5, -1).mean(axis=1)
    assert decoded(features, means)["age"].to_pylist() == list(ages.reshape(100, 5).sum(axis=1) / 5)


@given(st.lists(st.floats(-1e300, 1e300).filter(lambda x: not 0 < abs(x) < 1e-280), min_size=1))
def test_records_are_published_bit_for_bit(values):
    assert records_of(features_of({"x": values})) == {"x": values}


def test_decimals_round_and_leave_no_negative_zero():
    features = features_of({"x": [-0.001, -0.0, 1.257, 1e308]}, decimals=2)
    assert list(map(repr, records_of(features)["x"])) == ["0.0", "0.0", "1.26", "1e+308"]


def test_a_mismatch_adds_two_and_missing_is_a_value_of_its_own():
    features = features_of({"town": ["b", "z", None, "?", "a"]}, columns="town")
    assert costs(features)[2] == pytest.approx([2, 2, 0, 0, 2])
    assert costs(features)[1] == pytest.approx([2, 0, 2, 2, 2])


def test_thousands_of_levels_take_one_coordinate():
    codes = np.arange(15_000) // 3
    features = features_of({"code": codes}, categorical="code")
    assert features.space().columns == 1
    assert decoded(features, features.space().points)["code"].to_pylist() == list(codes)


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_written_records_encode_to_their_own_points(tmp_path, suffix):
    columns = {
        "town": ["=1+1", "007", None, "007"],
        "x": [0.1, 1e-7, 3.0, None],
        "day": [date(2020, 1, 1), date(1901, 5, 6), None, date(2000, 2, 29)],
        "moment": np.array([0, 1, 10**12, 5], "datetime64[ms]"),
        "flag": [True, False, True, True],
    }
    features = features_of(columns, columns=list(columns))
    encoding = pickle.loads(pickle.dumps(features.encoding))
    write_table(decoded(features, features.space().points), path := tmp_path / f"t{suffix}")
    texts = [column.name for column in encoding.columns if column.kind == "category"]
    points = encoding.encode(read_written(path, Legend(verbatim=texts)))
    assert np.array_equal(points, features.space().points)


@pytest.mark.parametrize("change", [{"x": ["SECRET"]}, {"x": [float("inf")]}, {"town": ["SECRET"]}])
def test_what_the_input_cannot_have_given_does_not_encode(change):
    encoding = features_of({"x": [1, 2], "town": ["a", "a"]}, columns="x,town").encoding
    with pytest.raises(DataError, match=r"^Column '\w+' holds a value that is no \w+ of the input"):
        encoding.encode(pa.table({"x": [1.0], "town": ["a"]} | change))


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e200, 0), (1e-200, 0), (1, -1e15)])
@given(st.lists(st.lists(st.none() | st.integers(-99, 99), max_size=6), min_size=1, max_size=4))
def test_merged_moments_are_those_of_the_whole(unit, offset, parts):
    parts = [np.array(part, float) for part in [*parts, [5]]]
    merged = reduce(Moments.merge, (Moments.of(part * unit + offset) for part in parts))
    whole = np.concatenate(parts)
    assert merged.missing == np.isnan(whole).sum() == len(whole) - merged.count
    assert math.isclose(merged.deviation / unit, np.nanstd(whole), abs_tol=1e-10)
    mean = (merged.offset - offset + merged.excess) / unit
    assert math.isclose(mean, np.nanmean(whole), abs_tol=1e-10)


def test_merged_levels_are_sorted_with_missing_last():
    first, second = (
        Summary("c", "category", levels=pa.array(x)) for x in (["b", None], ["a", "b"])
    )
    assert first.merge(second).levels.to_pylist() == ["a", "b", None]
