import json
from datetime import timedelta

import numpy as np
import pyarrow as pa
import pytest

from tests.inputs import features_of, records_of, refusal, saved, warns
from weaklb_cli.errors import UsageError

PEOPLE = """\
Person,Age,weight,zip,sex,town,least,illness
007,30,70.5,01234,f,Oslo,2,flu
7,,80,10115,m,?,3,
8,50,60,01234,,Oslo,2,cold
9,40,75,10115,f,Bern,4,flu
10,40,90,10115,m,Bern,2,flu
"""


@pytest.fixture
def people(tmp_path):
    return saved(tmp_path, PEOPLE)


def test_numeric_columns_without_another_role_are_the_default(people):
    features = features_of(people, id_column="person", min_size_column="LEAST", strata=" Sex")
    assert features.outline.description["columns"] == ["Age", "weight"]
    assert features.outline.description["unused_columns"] == ["zip", "town", "illness"]
    assert features.ids.to_pylist() == ["007", "7", "8", "9", "10"]
    assert list(features.min_sizes) == [2, 3, 2, 4, 2]
    assert warns(features, "'zip' holds codes with leading zeros")
    assert (
        json.loads(json.dumps(features.outline.description, allow_nan=False))
        == features.outline.description
    )


def test_named_columns_come_in_the_order_given_and_may_be_categories(people):
    features = features_of(people, columns="zip,age,least", categorical="least")
    kinds = [("zip", "category"), ("Age", "number"), ("least", "category")]
    assert list(features.outline.description["kinds"].items()) == kinds
    assert records_of(features)["zip"][0] == "01234"


def test_strata_are_numbered_by_value_and_blank_is_one(people):
    features = features_of(people, strata="sex,town")
    assert list(features.strata) == [1, 2, 4, 0, 3]
    assert features.outline.strata.values.to_pydict() == {
        "sex": ["f", "f", "m", "m", None],
        "town": ["Bern", "Oslo", "?", "Bern", "Oslo"],
    }


def test_sensitive_values_become_codes_that_rank_numbers(people):
    words, numbers = (features_of(people, sensitive=name) for name in ("illness", "weight"))
    assert list(words.sensitive["illness"]) == [1, -1, 0, 1, 1]
    assert list(numbers.sensitive["weight"]) == [1, 3, 0, 2, 4]
    assert [own.outline.sensitive[0].is_ordered for own in (words, numbers)] == [False, True]
    assert warns(words, "do not count") and not warns(numbers, "do not count")


@pytest.mark.parametrize(
    ("values", "given", "codes"),
    [
        (["500", "500.0", "500.00", "60"], {}, [1, 1, 1, 0]),
        (["500", "500.0", "refused", "other"], {}, [0, 0, 2, 1]),
        (["500", "500.0", "500.00", "60"], {"categorical": "s"}, [0, 1, 2, 3]),
        ([None] * 4, {}, [-1] * 4),
    ],
)
def test_sensitive_numbers_count_by_value(values, given, codes):
    features = features_of({"x": [1, 2, 3, 5], "s": values}, sensitive="s", **given)
    assert list(features.sensitive["s"]) == codes


def test_missing_values_are_filled_and_counted(people):
    features = features_of(people, columns="age,town")
    assert records_of(features)["Age"] == [30, 40, 50, 40, 40]
    assert features.outline.description["filled"] == {"Age": 1, "town": 1}
    assert warns(features, "(1 in 'Age'). --missing keep") and warns(features, "own (1 in 'town')")
    assert warns(features, "no value in any chosen column (1, the first in line 3)")


def test_dropped_rows_leave_every_column_alike(people):
    features = features_of(people, missing="drop", id_column="person", keep="town", strata="sex")
    assert list(features.rows) == [0, 3, 4]
    assert features.ids.to_pylist() == ["007", "9", "10"]
    assert features.kept["town"].to_pylist() == ["Oslo", "Bern", "Bern"]
    assert features.space().points[:, 0].std() == pytest.approx(1)
    assert (features.outline.description["rows"], features.outline.description["dropped"]) == (5, 2)
    assert warns(features, "Dropped 2 of 5 rows")


def test_sensitive_values_and_people_stay_in_line_with_the_rows_that_are_not_dropped():
    columns = {"x": [None, 1, 2, None, 4], "ill": list("aabcc"), "who": list("uvwvv")}
    features = features_of(columns, missing="drop", sensitive="ill", person_column="who")
    assert list(features.sensitive["ill"]) == [0, 1, 2]
    assert features.people[0] == features.people[2] != features.people[1]


def test_missing_values_can_be_refused(people):
    assert "line 3, column 'Age': the value is missing" in refusal(people, missing="error")
    assert "leaves none" in refusal({"x": [1, None], "y": [None, 2]}, missing="drop")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["NA", "DE", "?"], ["NA", "DE", None]),
        (["NA", "None", "-"], [None, "None", "-"]),
        (["Ko\N{COMBINING DIAERESIS}ln", " Köln", ""], ["Köln", "Köln", None]),
    ],
)
def test_texts_that_may_be_answers_are_not_missing(cells, expected):
    assert records_of(features_of({"c": cells}, columns="c")) == {"c": expected}


def test_kept_columns_are_unchanged(tmp_path):
    path = saved(tmp_path, "x;pay;icd;tel\n1,5;-1.234,50;250.100;+49 170 123\n2;NA;007;+49 171\n")
    assert pa.table(features_of(path, keep="pay,icd,tel").kept).to_pydict() == {
        "pay": ["-1.234,50", "NA"],
        "icd": ["250.100", "007"],
        "tel": ["+49 170 123", "+49 171"],
    }
    large = [2**63 - 1, 2**53 + 1]
    assert features_of({"x": [1, 2], "n": large}, keep="n").kept["n"].to_pylist() == large


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"columns": "wieght"}, "Did you mean 'weight'?"),
        ({"exclude": "qqq"}, "It has 'Person', 'Age'"),
        ({"columns": "age,AGE"}, "twice"),
        ({"columns": "age", "keep": "age"}, "both --columns and --keep"),
        ({"columns": "age,sex", "strata": "sex"}, "both --columns and --strata"),
        ({"id_column": "person", "keep": "person"}, "both --keep and --id-column"),
        ({"strata": "illness", "sensitive": "illness"}, "both --strata and --sensitive"),
        ({"exclude": "zip", "categorical": "zip"}, "both --exclude and --categorical"),
        ({"columns": "age", "categorical": "zip"}, "not among --columns"),
        ({"column_weight": "town=2"}, "not clustered"),
    ],
)
def test_wrong_names_and_contradictory_roles_are_wrong_usage(people, given, words):
    assert words in refusal(people, UsageError, **given)


def test_names_that_differ_only_in_case_must_be_spelled_exactly():
    columns = {"Age": [1, 2], "AGE": [3, 5]}
    assert records_of(features_of(columns, columns="AGE")) == {"AGE": [3, 5]}
    assert "Match the case" in refusal(columns, UsageError, columns="age")


def test_columns_that_cannot_serve_are_refused(people):
    assert "identifier, not a category" in refusal(people, columns="person")
    assert "line 2, column 'weight'" in refusal(people, min_size_column="weight")
    assert "has no values" in refusal({"x": [1, 2], "y": [None, None]}, columns="y")


def test_a_name_of_the_release_is_refused_only_where_it_would_be_published():
    columns = {"x": [1, 2], "cluster_id": [4, 4]}
    assert "'cluster_id' has a name that the release uses" in refusal(columns)
    assert "'cluster_id'" in refusal(columns, strata="cluster_id")
    assert features_of(columns, exclude="cluster_id").outline.description["columns"] == ["x"]


@pytest.mark.parametrize(
    ("name", "values", "given", "words"),
    [
        ("n", [3, 1, 2, 5, 4, 6], {}, "--id-column"),
        ("patient_id", [3, 3, 20, 50, 41, 6], {}, "--id-column"),
        ("CLINICID", [3, 3, 20, 50, 41, 6], {}, "--id-column"),
        ("Account No.", [3, 3, 20, 50, 41, 6], {}, "--id-column"),
        ("home_zip", [10115, 10115, 20095, 50667, 80331, 60311], {}, "--categorical"),
        ("n", list("aAbbbb"), {"sensitive": "n"}, "differ only in case"),
        (
            "n",
            [412345678, 912345670, 312345671, 512345672, 612345673, 712345674],
            {},
            "--id-column",
        ),
        ("n", [2**60 + step for step in range(6)], {}, "about 16 digits"),
        ("n", [3, -999, 2, -999, 4, 6], {}, "--na-values"),
        ("n", [3, 10, 2, 7, 4, 26], {}, "row of totals"),
        ("n", ["3 kg", "10 kg", "2 kg", "7 kg", "4 kg", "2 kg"], {}, "units or signs"),
        ("n", list("abcdef"), {"keep": "n"}, "--keep publishes it"),
        ("n", list("aAbbbb"), {"columns": "n"}, "differ only in case"),
    ],
)
def test_a_suspicious_column_draws_a_warning(name, values, given, words):
    ordinary = dict.fromkeys(["paid", "UNPAID", "invalid", "thyroid"], (1, 2, 3, 4, 90, 91))
    assert features_of(ordinary).outline.warnings == []
    assert warns(features_of(ordinary | {name: values}, **given), words)


@pytest.mark.parametrize("codes", [["1.100", "1100"], ["1,1", "1,10"], ["1 100", "1100"]])
def test_codes_that_would_be_one_number_stay_different(tmp_path, codes):
    path = saved(tmp_path, "x;icd\n0,5;{}\n1,5;{}\n".format(*codes))
    assert (
        features_of(path, decimal=",", strata="icd").outline.strata.values["icd"].to_pylist()
        == codes
    )
    assert list(
        features_of(path, decimal=",", sensitive="icd", categorical="icd").sensitive["icd"]
    ) == [0, 1]
    assert records_of(features_of(path, decimal=",", categorical="icd"))["icd"] == codes


SPELLINGS = ["{} kg", "<{}", "${}k", "{} years"]


@pytest.mark.parametrize("spell", [*(spelling.format for spelling in SPELLINGS), timedelta])
def test_numbers_with_units_are_a_category_only_on_request(spell):
    repeated, different = ({"n": list(map(spell, cells))} for cells in ([1, 2] * 3, range(1, 7)))
    assert "units or signs" in refusal(repeated, columns="n")
    assert "units or signs" in refusal(different, columns="n")
    assert features_of(repeated, categorical="n").outline.description["kinds"] == {"n": "category"}


def test_ordinals_are_a_category():
    features = features_of({"class": ["1st", "2nd", "3rd", "1st"]}, columns="class")
    assert features.outline.description["kinds"] == {"class": "category"}


@pytest.mark.parametrize(
    ("cells", "given", "expected"),
    [
        (np.float32([1, -99.9, 3]), {"na_values": "-99.9"}, [1, 2, 3]),
        ([1.0, -9.0, 3.0], {"na_values": "-9.0", "categorical": "x"}, [1, None, 3]),
        (["1", "099", "3"], {"na_values": "099", "columns": "x"}, [1, 2, 3]),
    ],
)
def test_a_mark_for_missing_holds_however_the_column_is_stored(cells, given, expected):
    assert records_of(features_of({"x": cells}, **given)) == {"x": expected}
