"""The risk of a table as it stands, against figures worked out by hand."""

from math import log

import pandas as pd
import pytest

from tests.command import random_columns, release_of, table_of
from weaklb import anonymize, inspect


def test_classes_count_blanks_as_values_and_numbers_as_numbers(tmp_path):
    table = table_of(tmp_path, "age,sex 30,f 30.0,f 30,f 30, 41,m 41,m ,m")
    risk = inspect(table, columns="age,sex", min_size=3)["risk"]
    keys = ("k", "uniques", "records_below_min_size", "expected_reidentifications")
    assert [risk[key] for key in keys] == [1, 2, 4, 4]


def test_long_numbers_stay_different(tmp_path):
    table = table_of(tmp_path, f"x {2**60} {2**60 + 1} {2**60 + 2}")
    assert inspect(table, columns="x")["risk"]["uniques"] == 3


def test_a_table_that_another_tool_generalized(tmp_path):
    table = table_of(tmp_path, "age;zip 30;021** 30;021** *;94*** *;94*** 30-40;* 30-40;* 30-40;*")
    assert inspect(table, columns="age,zip", header=True)["risk"]["k"] == 2


def test_weights_and_households():
    table = pd.DataFrame(
        {"x": [1, 2, 2, 3, 3, 3, 4], "w": [10, 5, 15, 4, 4, 4, 1], "home": list("aabbccd")}
    )
    risk = inspect(table, columns="x", weight_column="w", person_column="home")["risk"]
    one, two, three = log(10) / 9, 1 / 9 - log(10) / 81, 0.25 / 2.25
    assert risk["expected_reidentifications"] == pytest.approx(one + 2 * two + 3 * three + 1)
    homes = [1 - (1 - a) * (1 - b) for a, b in ((one, two), (two, three), (three, three))]
    assert risk["households"]["expected_households"] == pytest.approx(sum(homes) + 1)
    assert risk["households"]["expected_reidentifications"] == pytest.approx(2 * sum(homes) + 1)


def test_weights_of_one_or_less_change_nothing():
    table = pd.DataFrame({"x": [1, 2, 2, 3, 3], "w": [0.5, 1, 1, 1, 1 + 1e-12]})
    assert inspect(table, columns="x", weight_column="w")["risk"]["expected_reidentifications"] == 3


def test_a_blank_is_no_sensitive_value(tmp_path):
    written = release_of(table_of(tmp_path, "x,s 1,a 1, 1,a 9,a 9,b 9,b"), "-B 3 --keep s")
    risk = inspect(written.folder / "public/microdata.csv", columns="x", sensitive="s")["risk"]
    assert risk["sensitive"] == {"l_diversity": 1, "t_closeness": 0.4, "records_with_one_value": 3}


def test_l_and_t_are_those_of_the_audit():
    result = anonymize(pd.DataFrame(random_columns()), min_size=4, keep="z", sensitive="z")
    risk = inspect(result.microdata, columns="x,y", sensitive="z")["risk"]
    assert risk["k"] == result.report["min_weight"]
    assert risk["sensitive"].items() <= result.report["risk"]["sensitive"].items()
