"""What other programs' exports hold: row labels, repeated names, amounts and two-digit years."""

from datetime import date

import pandas as pd
import pyarrow as pa
import pytest

from tests.command import release_of, weaklb
from tests.inputs import features_of, records_of, refusal, saved, warns
from weaklb_cli.errors import UsageError


def column_of(folder, cells, delimiter=","):
    rows = [f'{row % 3}.5{delimiter}"{cell}"\n' for row, cell in enumerate(cells)]
    rows = rows if delimiter == "," else [row.replace(".5", "", 1) for row in rows]
    return saved(folder, f"x{delimiter}v\n{''.join(rows)}")


@pytest.mark.parametrize(
    "text",
    [
        '"age","bmi"\n"1",30,20.5\n"2",33,21.5\n',
        '"age" "bmi"\n"7" 30 20.5\n"3" 33 21.5\n',
        '"age";"bmi"\n"Al";30;20,5\n"Bo";33;21,5\n',
        "age\tbmi\n1\t30\t20.5\n2\t33\t21.5\n",
    ],
)
def test_a_first_field_that_the_header_lacks_is_a_row_label(tmp_path, text):
    features = features_of(saved(tmp_path, text), id_column="column1")
    assert records_of(features) == {"age": [30, 33], "bmi": [20.5, 21.5]}
    assert warns(features, "row label")


def test_a_title_above_two_quoted_columns_is_no_header(tmp_path):
    path = saved(tmp_path, '"Staff"\n"who","age"\n"Al",30\n"Bo",33\n')
    assert records_of(features_of(path)) == {"age": [30, 33]}


@pytest.mark.parametrize("kind", ["csv", "parquet", "frame"])
def test_columns_of_one_name_are_refused_only_if_that_name_is_used(tmp_path, kind):
    names, columns = ["x", "note", "note", "n", "n"], [[1, 2], *[["a", "b"]] * 2, [3, 4], [5, 6]]
    table = pa.table(columns, names=names)
    frame = pd.DataFrame(zip(*columns, strict=True), columns=names)
    content = frame.to_csv(index=False) if kind == "csv" else table
    source = frame if kind == "frame" else saved(tmp_path, content)
    for given in ({"columns": "x"}, {"exclude": "n"}):
        assert records_of(features_of(source, **given)) == {"x": [1, 2]}
    assert "columns 4 and 5 have the same name" in refusal(source)
    assert "columns 2 and 3 have the same name" in refusal(source, columns="x", keep="Note")


@pytest.mark.parametrize(
    ("cells", "delimiter", "expected"),
    [
        (["$11,310.00", "-$5.50", "$-2", "0", "$ -"], ",", [11310, -5.5, -2, 0, 0]),
        (["$1,200", "$3,400"], ",", [1200, 3400]),
        (["(12.50)", "3", "(1,000.25)"], ",", [-12.5, 3, -1000.25]),
        (["($12.50)", "$ (3.00)", "$4"], ",", [-12.5, -3, 4]),
        (["12.50-", "3.00"], ",", [-12.5, 3]),
        (["45%", "n/a", "-5 %"], ",", [45, 20, -5]),
        (["1.234,50\N{NO-BREAK SPACE}€", "7,00- €"], ";", [1234.5, -7]),
        (["EUR 5", "EUR 7,5"], ";", [5, 7.5]),
    ],
)
def test_amounts_whose_marks_agree_are_numbers(tmp_path, cells, delimiter, expected):
    path = column_of(tmp_path, cells, delimiter)
    for features in (features_of(path), features_of(path, columns="v")):
        assert records_of(features)["v"] == expected
        assert warns(features, "Amounts in column 'v'")


@pytest.mark.parametrize(
    "cells",
    [
        ["$5", "€7"],
        ["45%", "50%", "0.45"],
        ["$5", "$7", "free"],
        ["($5)", "-$7"],
        ["$5%", "$7%"],
        ["1,799 €", "1,659 €"],
    ],
)
def test_amounts_whose_marks_disagree_or_are_doubtful_are_left_out(tmp_path, cells):
    path = column_of(tmp_path, cells, ";")
    assert warns(features := features_of(path), "'v' holds numbers with units or signs")
    assert features.outline.description["columns"] == ["x"]
    assert "'v'" in refusal(path, columns="v")


def test_a_release_from_before_amounts_were_read_still_verifies(tmp_path, monkeypatch):
    path = saved(tmp_path, "who,x,v\nAl,1,$5\nBo,2,$6\nCy,4,$7\nTotal,7,$18\n")
    assert records_of(features_of(path)) == {"x": [1, 2, 4], "v": [5, 6, 7]}
    with monkeypatch.context() as earlier:
        earlier.setattr("weaklb_cli.tables.amounts._BARE", "^$")
        release = release_of(path, "-B 3 --effort none")
    assert (release.report["input"]["columns"], release.report["input"]["rows"]) == (["x"], 4)
    assert weaklb("verify", release.folder, "--input", path).code == 0


@pytest.mark.parametrize(
    ("line", "is_subtotal"),
    [("North Total,,18", True), ("Subtotal:,,18", True), ("Total,3,18", False), ("Cy,,18", False)],
)
def test_subtotals_draw_a_warning(tmp_path, line, is_subtotal):
    path = saved(tmp_path, f"who,age,pay\nAl,30,5\nBo,40,6\n{line}\nDi,50,7\n")
    assert warns(features_of(path), "look like subtotals (1)") == is_subtotal


def test_commas_beside_bare_numbers_set_off_thousands_in_a_file_with_commas(tmp_path):
    path = saved(tmp_path, "x,v\n" + "1,776\n" * 300 + '2,"6,718"\n')
    for given in ({}, {"weight_column": "v"}):
        assert warns(features_of(path, **given), "comma in column 'v' was read as setting off")
    assert records_of(features_of(path))["v"][-1] == 6718
    assert records_of(features := features_of(path, decimal=","))["v"][-1] == 6.718
    assert not warns(features, "comma")
    assert "--decimal" in refusal(saved(tmp_path, "x;v\n1;776\n2;6,718\n"))


@pytest.mark.parametrize(
    ("values", "is_suspect"),
    [
        ([31_000, 999_999_999, 45_000, 999_999_998], True),
        ([31_000, 9_999_999, 45_000], True),
        ([1, 98, 5, 99, 3], True),
        ([3, -8, 1, -9], True),
        ([20.5, 999.9, 18.2, 999.9], True),
        ([60, 98, 85, 99], False),
        ([3, 999, 1], False),
    ],
)
def test_rows_of_nines_far_from_the_rest_look_like_marks(values, is_suspect):
    assert warns(features_of({"v": values}), "mark for missing") == is_suspect


def test_an_ascending_unique_number_with_gaps_looks_like_an_identifier():
    numbers = [101, 104, 109, 130, 131, 177, 260, 415]
    assert warns(features_of({"n": numbers}), "--id-column")
    assert not warns(features_of({"n": [*numbers[1:], 101]}), "--id-column")


def test_a_choice_of_constant_columns_names_those_left_out():
    columns = {"year": [2024] * 3, "sex": list("mfm"), "area": list("aaa")}
    assert warns(features_of(columns), "Left out: 'sex', 'area'")
    assert warns(features_of(columns, columns="year,area"), "Left out: 'sex'")
    assert not warns(features_of(columns, columns="year,sex"), "constant")


def test_the_latest_year_settles_the_century(tmp_path):
    path = saved(tmp_path, "x,born\n1,31/01/55\n2,01/02/24\n3,01/02/25\n4,29/02/00\n5,\n")
    given = {"columns": "born", "date_format": "%d/%m/%y"}
    assert warns(features_of(path, **given), "--latest-year")
    features = features_of(path, latest_year=2024, **given)
    expected = [date(1955, 1, 31), date(2024, 2, 1), date(1925, 2, 1), date(2000, 2, 29)]
    assert records_of(features)["born"][:4] == expected and not warns(features, "Two-digit")
    assert "line 5" in refusal(path, latest_year=1999, **given)
    assert "needs a --date-format with %y" in refusal(path, UsageError, latest_year=2024)


def test_names_for_a_file_without_a_header(tmp_path):
    path = saved(tmp_path, "30,Ely,\n33,Rye,\n")
    features = features_of(path, names="age,town", columns="age,town")
    assert records_of(features) == {"age": [30, 33], "town": ["Ely", "Rye"]}
    assert features.outline.warnings == []
    for wrong in ("age", "a,b,c,d"):
        assert "has 3 columns" in refusal(path, UsageError, names=wrong)
    assert "not both" in refusal(path, UsageError, names="age,town", header=True)
    assert "already holds the names" in refusal(saved(tmp_path, "a,b\nx,y\nz,w\n"), names="A,b")
