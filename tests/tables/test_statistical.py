"""Stata, SPSS and SAS: labels, declared missing values and dates."""

from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from tests.inputs import features_of, records_of, warns
from tests.tables.savers import saved_as


def labelled(folder, codes, labels, kind="sav", **settings):
    frame = pd.DataFrame({"x": np.arange(len(codes)) % 7 * 1.5, "v": codes})
    return saved_as(kind, frame, folder, variable_value_labels={"v": labels}, **settings)


@pytest.mark.parametrize("kind", ["dta", "sav"])
@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ({1: "low", 2: "mid", 3: "high", 4: "never given"}, ["low", "mid", "high"]),
        ({1: "low", 3: "high"}, ["low", "2", "high"]),
        ({1: "10", 2: "20 years", 3: "30"}, ["10", "20 years", "30"]),
        ({1: "other", 2: "other"}, ["other (1)", "other (2)", "3"]),
        ({1: "2"}, ["2 (1)", "2 (2)", "3"]),
    ],
)
def test_a_labelled_column_is_a_category(tmp_path, kind, labels, expected):
    path = labelled(tmp_path, [1, 2, 3], labels, kind)
    assert features_of(path).outline.description["columns"] == ["x"]
    assert records_of(features_of(path, columns="v")) == {"v": expected}


def test_labels_can_be_put_in_order(tmp_path):
    path = labelled(tmp_path, [1, 2, 3], {1: "mid", 2: "high", 3: "low"})
    features = features_of(path, columns="v", ordinal={"v": "low,mid,high"})
    assert list(features.values["v"]) == [1, 2, 0]


@pytest.mark.parametrize(
    ("kind", "codes", "labels", "settings"),
    [
        ("sav", [10, -9, 30, 998], {-9: "refused"}, {"missing_ranges": {"v": [-9, 998]}}),
        ("sav", [10, 97, 30, 99], {}, {"missing_ranges": {"v": [{"lo": 97, "hi": 99}]}}),
        ("dta", [10, "a", 30, None], {"a": "refused"}, {"missing_user_values": {"v": ["a"]}}),
    ],
)
def test_declared_missing_values_are_blanks(tmp_path, kind, codes, labels, settings):
    features = features_of(labelled(tmp_path, codes, labels, kind, **settings))
    assert records_of(features)["v"] == [10, 20, 30, 20]


def test_a_measure_with_a_few_labels_stays_a_number(tmp_path):
    path = labelled(tmp_path, [*range(40, 20, -1), 90], {90: "refused"})
    assert warns(features := features_of(path), "Only a few values have labels in 'v'")
    assert records_of(features)["v"][-1] == 90
    for mark in ("90", "refused"):
        features = features_of(path, na_values=mark)
        assert features.outline.description["blanks"] == {"v": 1}
        assert not warns(features, "labels")


@pytest.mark.parametrize(
    ("kind", "shown", "count", "expected"),
    [
        ("dta", "%tdDD/NN/CCYY", -1, date(1959, 12, 31)),
        ("dta", "%tcDDmonCCYY_HH:MM", 90_000_500, datetime(1960, 1, 2, 1, 0, 0, 500_000)),
        ("dta", "%tm", 13, date(1961, 2, 1)),
        ("dta", "%tq", -1, date(1959, 10, 1)),
        ("sav", "EDATE10", 86_400, date(1582, 10, 15)),
        ("sav", "MOYR8", 12_219_379_200, date(1970, 1, 1)),
        ("xpt", "MONYY7.", 366, date(1961, 1, 1)),
        ("xpt", "DATETIME20.", 3600, datetime(1960, 1, 1, 1)),
    ],
)
def test_dates_are_known_by_their_display_format(tmp_path, kind, shown, count, expected):
    frame = pd.DataFrame({"x": [1, 2], "v": [count, None]})
    path = saved_as(kind, frame, tmp_path, variable_format={"v": shown})
    assert features_of(path).outline.description["columns"] == ["x"]
    assert records_of(features_of(path, columns="v"))["v"][0] == expected


@pytest.mark.parametrize("version", [114, 117, 119])
def test_stata_files_of_any_age_keep_short_floats_short(tmp_path, version):
    frame = pd.DataFrame({"kg": np.float32([83.9, 70.3]), "town": pd.Categorical(["Köln", "Ely"])})
    frame.to_stata(path := tmp_path / "table.dta", write_index=False, version=version)
    expected = {"kg": [83.9, 70.3], "town": ["Köln", "Ely"]}
    assert records_of(features_of(path, columns="kg,town")) == expected
