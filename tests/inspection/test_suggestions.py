"""What inspect advises for a column, and for columns together."""

import numpy as np
import pandas as pd
import pytest

from tests.inspection import columns
from tests.inspection.columns import ROWS, frame
from weaklb import inspect


@pytest.fixture(scope="module", params=["frame", "file"])
def inspected(request, tmp_path_factory):
    table = frame(*columns.ALL)
    if request.param == "frame":
        mixed = table.columns[table.dtypes == np.dtype(object)]
        return inspect(table.astype(dict.fromkeys(mixed, "string")))
    table.to_csv(path := tmp_path_factory.mktemp("inspected") / "all.csv", index=False)
    return inspect(path)


def roles(inspected, names):
    return {name: inspected["columns"][name]["role"] for name in names}


def test_identifiers(inspected):
    assert roles(inspected, columns.IDENTIFIERS) == dict.fromkeys(columns.IDENTIFIERS, "identifier")
    assert inspected["options"]["person_column"] == "HHID"
    assert inspected["options"]["id_column"] == "counter"


def test_codes_are_categories_and_amounts_are_not(inspected):
    options = inspected["options"]
    assert {*options["columns"], *options["strata"]} >= {*columns.CATEGORIES, *columns.NUMBERS}
    kinds = {name: own["kind"] for name, own in inspected["columns"].items()}
    kinds |= dict.fromkeys(options["categorical"], "category")
    for kind, names in {"category": columns.CATEGORIES, "number": columns.NUMBERS}.items():
        assert {name: kinds[name] for name in names} == dict.fromkeys(names, kind)


def test_columns_that_cannot_be_published(inspected):
    assert roles(inspected, columns.UNUSED) == dict.fromkeys(columns.UNUSED, "unused")
    assert sum("'dose'" in warning for warning in inspected["warnings"]) == 1


def test_treatments(inspected):
    options = inspected["options"]
    assert options["hierarchy"] == {"zipCode": "prefix", "nace": "prefix"}
    assert options["sensitive"] == options["keep"] == ["diagnosis"]
    assert options["weight_column"] == "sample_weight"
    assert "gender" in options["strata"]
    assert "benefit" in options["separate_zeros"]
    assert {inspected["columns"][name]["kind"] for name in ("born", "hired", "left")} == {"date"}


def test_marks(inspected):
    marks = {"999998", "999999", "-200", "unknown", "refused", "9999-12-31"}
    assert set(inspected["options"]["na_values"]) == marks
    assert inspected["options"]["cap"] == {"years": ":90"}
    assert [inspected["columns"]["pay"][key] for key in ("blanks", "marks")] == [0, 8]


def test_a_mark_that_is_mostly_real_is_left_to_the_user():
    table = pd.DataFrame({"score": [99, 99, *range(10)] * 2, "kilos": [99] * 12 + [90, 110] * 6})
    inspected = inspect(table)
    assert "na_values" not in inspected["options"]
    assert "'kilos'" in inspected["warnings"][0] and "'score'" in inspected["warnings"][0]


def test_a_stratum_holds_b_people_and_scatters_no_minority():
    table = frame("age", "smoker")
    assert inspect(table)["options"]["strata"] == ["smoker"]
    few_people = table.assign(person_id=np.where(table["smoker"], 0, np.arange(ROWS)))
    assert "strata" not in inspect(few_people)["options"]
    minority = table.groupby("smoker").cumcount() < 3
    options = inspect(table.assign(tongue=np.where(minority, "few", "most")))["options"]
    assert "smoker" in options["columns"]


@pytest.mark.parametrize(
    ("fixed", "people", "is_person"),
    [
        (["gender"], 30, True),
        (["age", "hours"], 100, True),
        (["age"], 100, False),
        ([], 100, False),
    ],
)
def test_a_number_that_fixes_other_columns_is_the_person(fixed, people, is_person):
    table, who = frame("gender", "age", "hours", "income"), np.arange(ROWS) % people
    table[fixed] = table[fixed].iloc[who].reset_index(drop=True)
    options = inspect(table.assign(k17=7 * who))["options"]
    assert (options.get("id_column") == "k17") == is_person == ("k17" not in options["columns"])


def test_an_employer_is_no_household():
    table = frame("age").assign(employee_id=np.arange(ROWS), company_code=np.arange(ROWS) % 3)
    assert "person_column" not in inspect(table)["options"]
    families = table.rename(columns={"company_code": "hhid"}).assign(hhid=np.arange(ROWS) // 3)
    assert inspect(families)["options"]["person_column"] == "hhid"


def test_diversity_is_asked_only_where_it_is_cheap():
    assert inspect(frame("age", "diagnosis"))["options"]["min_diversity"] == 2
    rare = frame("age").assign(hiv=np.arange(ROWS) < 20)
    assert "min_diversity" not in inspect(rare)["options"]


def test_given_roles_win():
    table = frame("age", "income", "weight", "counter", "smoker")
    given = {"columns": ["AGE", "counter"], "weight_column": "weight", "sensitive": "income"}
    inspected = inspect(table, **given)
    assert list(roles(inspected, table).values()) == [
        *("quasi-identifier", "sensitive", "weight", "quasi-identifier", "unused")
    ]
    assert inspect(table, exclude="age")["columns"]["age"]["role"] == "unused"
