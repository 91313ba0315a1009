import gzip
import hashlib
import io
import sys

import pytest

from tests.inputs import features_of, records_of, refusal, saved, warns
from weaklb_cli.errors import UsageError

CLEAN = {"a": [1.5, 3, 5], "b": [2, 4, 6]}


@pytest.mark.parametrize(
    "text",
    [
        "a,b\r1.5,2\r3,4\r5,6\r",
        "a,b\r\r\n1.5,2\r\r\n3,4\n5,6\x1a",
        "a;b\n1,5;2\n3;4\n5;6",
        'a,b\n"1,5",2\n3,4\n5,6\n',
        "sep=:\na:b\n1.5:2\n3:4\n5:6\n",
        "\n\n a , b \n 1.5 , 2\n\n3,4\n \n5,6\n,\n",
        "a,b\n1.5,2,\n3,4,\n5,6,\n",
        "Report\na;b;\n1.5;2\n3;4\n5;6\n",
        ",a,b\n0,1.5,2\n7,3,4\n20,5,6\n",
        "a,,b,\n1.5,,2,\n3,,4,\n5,,6,\n",
        "Report\nMade on,2024-01-31,by,us\n\na,b\n1.5,2\n3,4\n5,6\n",
        "a,b,tags\n1.5,2,x|y|z\n3,4,x|y|z\n5,6,x|y|z\n",
        'a, b, note\n1.5, 2, "x, "" y"\n3, 4, 5" nails\n5, 6, "z"\n',
        "who,a,b\nx,1.5,2\ny,3,4\nz,5,6\nTotal,9.5,12\n",
        "a,b\n15e-1,+2\n3.,4.0\n5,.6E1\n",
    ],
)
def test_an_ordinary_file_reads_as_the_clean_one(tmp_path, text):
    assert records_of(features_of(saved(tmp_path, text))) == CLEAN


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b,c\n1,2\n3,4\n5,6\n", "line 2: expected 3 fields"),
        ("a,b\n1,2,3\n4,5,6\n7,8,9\n", "line 2: expected 2 fields"),
        ("a,b\n1\n2\n3\n", "line 2: expected 2 fields"),
        ('a,b\n\n1,"x\ny"\nSECRET\n3,4\n', "line 5: expected 2 fields"),
        ('a,b\n1,x\n2,"SECRET\n3,y\n4,z\n', "line 3: a quote is opened"),
        ('a,b\n1,"SECRET\n2,y\n3,"z"\n4,z\n', "line 2: a quote is opened"),
        ('a,"b\n1,SECRET\n2,"y"\n3,4\n5,6\n', "line 1: a quote is opened"),
        ("a,b\n1,10\n2,12 kg\n3,14\n", "line 3, column 'b': this is not a number"),
        ("a,b\r\n1,10\r\n2,11\r\n3,SECRET\r\n", "line 4, column 'b'"),
        ("a,b\r\n1,10\r\n\r\n2,11\r\n3,SECRET", "line 5, column 'b'"),
        ('T\n\na,b,c\n1,1,"x\ny"\n,,\n\n2,2,z\n3,SECRET,z\n', "line 9, column 'b'"),
        ("a,b\n1,2\n3,0x1F\n5,6\n", "line 3, column 'b'"),
        ("a,b\n1,2\n3,-inf\n5,6\n", "line 3, column 'b': the value is infinite"),
        ("a,b\n1,2\n3,1e999\n5,6\n", "the value is infinite"),
        ("a;b\n1,5;1\n2.5;2\n3,5;3\n", "line 3, column 'a': this number does not have"),
        ("a;b\n1.234;1\n950;2\n2.500;3\n", "--decimal"),
        ('a,b\n"1,234",1\n"2,500",3\n', "--decimal"),
        ("b;a\n0,5;48.137\n1,5;49.138\n", "--decimal"),
        ('b,a\n"1,2",6.137\n2,7.138\n', "--decimal"),
        ("SECRET,7\n1,2\n3,4\n5,6\n", "--header or --no-header"),
        ("12 kg\n13\n14\n15\n", "--header or --no-header"),
        ("who,2019,2020\nx,1,2\ny,3,4\n", "--header or --no-header"),
        ("who,2020-01,2020-02\nx,1,2\ny,3,4\n", "--header or --no-header"),
        ('"a,b"\n"1,2"\n"3,4"\n', "lines are in quotes"),
        ("a,b,a\n1,2,3\n", "columns 1 and 3 have the same name"),
        ("a b\n1 2\n3 4\n", "--delimiter space"),
        ("m a\n1 100\n2 101\n", "--delimiter space"),
        ("1 100\n2 101\n3 104\n", "--delimiter space"),
        ("a,b\nx,y\nz,w\n", "no numeric column"),
        ("a,b\n", "no data rows"),
        ("\n \n", "is empty"),
        ('[{"a": 1}]', "is JSON"),
        (b"PK\x03\x04....", "cut-off zip"),
        (bytes(range(256)) * 4, "neither text nor a known format"),
        (gzip.compress(b"a,b\n1,2\n", mtime=0)[:-6], "cut-off gzip"),
        ("a,b\n1,Москва\n".encode("cp1251"), "line 2: the text is not utf-8"),
        ("a,b\n1,Köln\n2,K".encode() + b"\xf6ln\n", "line 3: the text is not utf-8"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_place_and_none_of_its_values(tmp_path, text, words):
    message = refusal(saved(tmp_path, text))
    assert words in message
    assert "SECRET" not in message


@pytest.mark.parametrize(
    ("text", "given", "expected"),
    [
        ("a;b\n1.234;1\n950;2\n", {"decimal": ","}, [1234, 950]),
        ("a;b\n1.234;1\n950;2\n", {"decimal": "."}, [1.234, 950]),
        ("a;b\n1.234;1,5\n950,5;2\n", {}, [1234, 950.5]),
        ("a;b\n1,234;1,5\n950;2\n", {}, [1.234, 950]),
        *(
            ('a,b\n6.137,"1,2"\n7.138,2\n', given, [6.137, 7.138])
            for given in ({"columns": "A"}, {"exclude": "b"}, {"keep": "b"}, {"categorical": "b"})
        ),
        ('a,b\n6.137,"1,2"\n7.138,02\n', {}, [6.137, 7.138]),
        ("a;b\n1.234;1.5\n950;2\n", {}, [1.234, 950]),
        ("a,b\n1.234,1\n950,2\n", {}, [1.234, 950]),
        ('a,b\n"1,234",1.5\n"12,34,567",2\n', {}, [1234, 1234567]),
        ("a\n1,5\n2\n\N{MINUS SIGN}3,25\n", {}, [1.5, 2, -3.25]),
        ('a\n1\n""\n\n \n3\n', {}, [1, 2, 3]),
        ("a,Jan 2020,Feb 2020\n1,2,3\n3,4,5\n", {}, [1, 3]),
        ("a\n1 100\n2 101\n", {}, [1100, 2101]),
        ('a,b\n"0,5",1\n"1,234",2\n', {"delimiter": ",", "decimal": ","}, [0.5, 1.234]),
        ("Title\n\na\n1\n3\n", {}, [1, 3]),
        ("a b\n1 2\n3 4\n", {"delimiter": "space"}, [1, 3]),
        ("a,b\n1,1\nn/a,2\nNone,3\n-,4\n3,5\n", {}, [1, 2, 2, 2, 3]),
        ("a;b\n1;1\n-200,0;2\nrefused;3\n3;4\n", {"na_values": "-200,refused"}, [1, 2, 2, 3]),
        ("a,7\n1,2\n3,4\n", {"columns": "a"}, [1, 3]),
        ("a,2019,2020\n1,2,3\n3,4,5\n", {}, [1, 3]),
        ("a,b\n1,Москва\n".encode("cp1251"), {"encoding": "cp1251"}, [1]),
    ],
)
def test_the_file_or_an_option_settles_what_is_meant(tmp_path, text, given, expected):
    assert records_of(features_of(saved(tmp_path, text), **given))["a"] == expected


@pytest.mark.parametrize("text", ["1,2\n3,4\n5,6\n", "1,Ann\n3,Bo\n5,Cy\n", "1,\n3,4\n5,6\n"])
def test_a_first_line_of_numbers_is_a_record(tmp_path, text):
    features = features_of(saved(tmp_path, text))
    assert records_of(features)["column1"] == [1, 3, 5]
    assert warns(features, "--header")


def test_the_header_options_are_obeyed_without_a_warning(tmp_path):
    path = saved(tmp_path, "7,20\n3,40\n5,60\n")
    named, unnamed = features_of(path, header=True), features_of(path, header=False)
    assert records_of(named) == {"7": [3, 5], "20": [40, 60]}
    assert (unnamed.outline.size, named.outline.warnings, unnamed.outline.warnings) == (3, [], [])


def test_the_names_that_pandas_makes_up_are_a_header(tmp_path):
    features = features_of(saved(tmp_path, "0,1\n0.5,1.0\n2.5,3.0\n"))
    assert records_of(features) == {"0": [0.5, 2.5], "1": [1, 3]}
    assert warns(features, "--no-header")


def test_the_description_says_what_was_detected_and_skipped(tmp_path):
    data = gzip.compress("Größen\n\na;b;\n1,5;2;\n;;\n3;4;\n".encode("cp1252"))
    features = features_of(saved(tmp_path, data))
    assert features.outline.description["sha256"] == hashlib.sha256(data).hexdigest()
    assert features.outline.description["detected"] == {
        "compression": "gzip",
        "encoding": "cp1252",
        "delimiter": ";",
        "decimal": ",",
        "header": True,
    }
    skipped = {"title_lines": 2, "empty_rows": 1, "empty_columns": 1, "rows_of_totals": 0}
    assert features.outline.description["skipped"] == skipped
    assert warns(features, "--encoding") and warns(features, "line 3 was skipped")


def test_faults_and_line_breaks_far_down_a_large_file_are_found(tmp_path):
    rows = "a,b\n" + f'1,"{"x" * 500}\ny"\n' * 10_000
    assert features_of(saved(tmp_path, rows + " \n2,z\n")).outline.size == 10_001
    assert "line 20002, column 'a'" in refusal(saved(tmp_path, rows + "12 kg,z\n"))
    assert "line 20002: expected 2" in refusal(saved(tmp_path, rows + "2\n"))


def test_standard_input_is_read(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"a,b\n1.5,2\n3,4\n5,6\n")))
    features = features_of("-")
    assert (features.outline.description["name"], records_of(features)) == ("stdin", CLEAN)


def test_an_option_that_the_file_contradicts_is_refused(tmp_path):
    path = saved(tmp_path, "a;b\n1.5;2\n".encode("utf-16"))
    assert "marked as utf-16" in refusal(path, encoding="cp1252")
    assert "decimal mark ','" in refusal(path, decimal=",")


def test_what_is_no_table_is_refused(tmp_path):
    assert "No such file" in refusal(tmp_path / "absent.csv")
    assert "not list" in refusal([[1, 2]], UsageError)


@pytest.mark.parametrize(
    "given", [{"columns": "city"}, {"keep": "secre"}, {"column_weight": "x=2"}]
)
@pytest.mark.parametrize("title", ["", "Staff\n"])
def test_a_line_that_may_be_a_record_is_never_shown_as_names(tmp_path, title, given):
    path = saved(tmp_path, title + "SECRET,a@x.org,Ely\nBo,b@x.org,York\nCy,c@x.org,Bath\n")
    message = refusal(path, UsageError, **given)
    assert "--no-header" in message
    assert "SECRET" not in message


def test_numbers_with_signs_or_units_are_no_names(tmp_path):
    path = saved(tmp_path, "Al,$52000,Ely\nBo,$40000,York\nCy,$41000,York\n")
    assert records_of(features_of(path, columns="column3")) == {"column3": ["Ely", "York", "York"]}
    assert "--no-header" in refusal(saved(tmp_path, "Al,70 kg\nBo,80 kg\nCy,75 kg\n"))


@pytest.mark.parametrize("header", [None, True])
@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        ("Staff\nname,2019,2020\nAl,1,2\nBo,3,4\n", "2019", [1, 3]),
        ("Staff\nsex,city\nm,Ely\nf,York\n", "sex", ["m", "f"]),
        ("Staff, March 2020\nage,w\n1,2\n3,4\n", "age", [1, 3]),
    ],
)
def test_a_doubtful_title_is_pointed_out_or_settled_by_names(
    tmp_path, text, column, expected, header
):
    path = saved(tmp_path, text)
    assert "If line 1 is a title" in refusal(path, header=header)
    assert records_of(features_of(path, header=header, columns=column)) == {column: expected}


def test_a_record_that_matches_the_names_given_is_no_header(tmp_path):
    assert "no such column" in refusal(
        saved(tmp_path, "a,b\n1,2\n3,4\n"), UsageError, columns="1,2"
    )


def test_an_unnamed_first_column_is_used_only_if_asked_for(tmp_path):
    path = saved(tmp_path, ",a\n0,1\n7,3\n20,5\n")
    assert warns(features_of(path), "--id-column")
    labelled = features_of(path, id_column="column1")
    assert (labelled.ids.to_pylist(), labelled.outline.warnings) == (["0", "7", "20"], [])
    assert records_of(features_of(path, columns="column1")) == {"column1": [0, 7, 20]}


@pytest.mark.parametrize(("other", "is_doubtful"), [("2", True), ("2.5", False)])
def test_a_point_that_may_set_off_thousands_draws_a_warning(tmp_path, other, is_doubtful):
    features = features_of(saved(tmp_path, f"a\tb\n1.234\t1\n950\t{other}\n"))
    assert records_of(features)["a"] == [1.234, 950]
    assert warns(features, "--decimal ,") == is_doubtful
