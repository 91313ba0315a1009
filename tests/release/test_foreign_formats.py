"""Releases in Excel, Stata and SPSS hold the values of one in CSV, and nothing else."""

import io
import zipfile
from datetime import UTC, date, datetime, time
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.command import files_in, refusal_of, release_of, table_of, weaklb
from tests.inputs import saved
from tests.release.sav_reader import read_sav
from tests.tables.savers import saved_as, workbook_of
from weaklb_cli.layout import FOREIGN_FORMATS
from weaklb_cli.tables import xlsx_output
from weaklb_cli.tables.legend import Legend
from weaklb_cli.tables.plain import as_text
from weaklb_cli.tables.portable import simplest
from weaklb_cli.tables.write import read_written, write_table

QUICK = "-B 3 --effort none"
READERS = {
    "xlsx": lambda path: pd.read_excel(path, engine="openpyxl", dtype=object),
    "dta": pd.read_stata,
    "sav": read_sav,
}
every_format = pytest.mark.parametrize("kind", FOREIGN_FORMATS)


def unpacked(data):
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return data + b"".join(map(archive.read, archive.namelist()))


def survey(folder, kind):
    """With a marker in every place that must not be published."""
    frame = pd.DataFrame(
        {
            "age": [21, 22, 26, 50, 51, 55],
            "job": [1, 1, 7, 2, 2, 2],
            "code": ["=1+1", "007", "007", "1e3", "007", "<r>x</r>"],
            "cluster_id": "MARKER",
        }
    )
    jobs = {1: "nurse", 2: "clerk", 7: "MARKER of a rare job", 9: "MARKER of no one"}
    if kind != "xlsx":
        note = {"note": "MARKER"} if kind == "sav" else {}
        titles = {"age": "Age in years", "cluster_id": "MARKER"}
        labels = {"column_labels": titles, "variable_value_labels": {"job": jobs}}
        return saved_as(kind, frame, folder, file_label="MARKER", **labels, **note)
    rows = [["MARKER"], list(frame), *frame.assign(job=frame["job"].map(jobs)).to_numpy().tolist()]
    path = workbook_of(folder, hidden=["lists"], MARKER=rows, lists=[["MARKER"]])
    book = openpyxl.load_workbook(path)
    book.properties.creator = book.properties.title = book.active.oddHeader.left.text = "MARKER"
    book.active["A3"].comment = openpyxl.comments.Comment("MARKER", "MARKER")
    book.active["C3"].data_type = "s"
    book.save(path)
    return path


@pytest.mark.parametrize("source", FOREIGN_FORMATS)
@every_format
def test_another_reader_finds_the_values_and_no_marker(tmp_path, source, kind):
    chosen = f"--format {kind}" if kind != source else ""
    options = f"{QUICK} --columns age,job --keep code --describe {chosen}"
    folder = release_of(survey(tmp_path, source), options).folder
    assert READERS[kind](folder / f"public/microdata.{kind}").to_dict("list") == {
        "age": [23] * 3 + [52] * 3,
        "job": ["nurse"] * 3 + ["clerk"] * 3,
        "code": ["007", "007", "=1+1", "007", "1e3", "<r>x</r>"],
    }
    assert len(READERS[kind](folder / f"public/representatives.{kind}")) == 2
    assert (folder / "private/assignments.csv").exists()
    for data in map(unpacked, files_in(folder / "public").values()):
        assert b"MARKER" not in data and "MARKER".encode("utf-16-le") not in data
        assert f"{date.today():%Y-%m-%d}".encode() not in data
        assert f"{date.today():%d %b }".encode() not in data.replace(b"01 Jan ", b"")


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_published_values_keep_their_codes_and_labels(tmp_path, kind):
    source, read = survey(tmp_path, kind), getattr(pyreadstat, f"read_{kind}")
    for options, labels in [
        ("", {1: "nurse", 2: "clerk"}),
        ("--categories common --force", {-1: "*", 2: "clerk"}),
    ]:
        folder = release_of(source, f"{QUICK} --mode strict --columns age,job {options}").folder
        frame, about = read(folder / f"public/representatives.{kind}")
        assert about.variable_value_labels == {"job": labels}
        assert list(frame["job"]) == list(labels)
        assert about.column_names_to_labels["age"] == "Age in years"


def test_a_level_that_no_row_has_is_published_with_its_own_code(tmp_path):
    labels = {"v": {1: "low", 2: "mid", 3: "high"}}
    source = saved_as(
        "sav", pd.DataFrame({"v": [1, 3] * 2}), tmp_path, variable_value_labels=labels
    )
    folder = release_of(source, f"{QUICK} --ordinal v=low,mid,high").folder
    _, about = pyreadstat.read_sav(folder / "public/representatives.sav")
    assert about.variable_value_labels == {"v": {2: "mid"}}


@pytest.mark.parametrize(
    ("kind", "codes", "labels", "is_coded"),
    [
        ("sav", ["M", "FEMALE_PERSON"], {"M": "man", "FEMALE_PERSON": "woman"}, True),
        ("sav", [0.5, 1], {0.5: "half", 1: "full"}, True),
        ("dta", ["M", "F"], {"M": "man", "F": "woman"}, False),
        ("dta", [0.5, 1], {0.5: "half", 1: "full"}, False),
    ],
)
def test_codes_that_a_format_cannot_label_become_their_labels(
    tmp_path, kind, codes, labels, is_coded
):
    frame = pd.DataFrame({"x": range(6), "v": codes * 3})
    source = saved_as("sav", frame, tmp_path, variable_value_labels={"v": labels})
    folder = release_of(source, f"{QUICK} --strata v --format {kind}").folder
    frame, _ = getattr(pyreadstat, f"read_{kind}")(folder / f"public/representatives.{kind}")
    assert set(frame["v"]) == set(labels if is_coded else labels.values())


@every_format
def test_kept_columns_and_strata_of_any_type_pass_the_checks(tmp_path, kind):
    columns = {
        "flag": [True, False],
        "money": [Decimal("1.50"), Decimal("2.00")],
        "short": pa.array([83.9, float("nan")], pa.float32()),
        "zero": [-0.0, float("inf")],
        "long": [2**62 + 1, 10**12],
        "padded": ["a ", ""],
        "day": [date(1500, 1, 1), None],
        "zoned": [datetime(2020, 1, 1, 5, tzinfo=UTC), None],
        "fine": [datetime(2020, 1, 1, 5, 0, 0, 123_456), datetime(2020, 1, 1)],
        "clock": [time(5), time(6)],
        "nothing": pa.nulls(2),
    }
    table = pa.concat_tables([pa.table(columns)] * 3).append_column("x", [np.arange(6) / 7])
    for role in ("keep", "strata"):
        options = f"{QUICK} --columns x --microdata --{role} {','.join(columns)} --format {kind}"
        release_of(saved(tmp_path, table), options, role)


@every_format
@pytest.mark.parametrize(
    "options",
    [
        "--columns x,t --epsilon 1/3",
        "--columns x,t --ranges --microdata",
        "--columns x --microdata --weight-column w --centers records",
        "--columns gap --microdata --missing keep",
    ],
)
def test_other_options_pass_the_checks(tmp_path, kind, options):
    rows = [f"{n / 7},189{n}-01-01T0{n}:00Z,{1 + n / 3},{n if n < 4 else ''}" for n in range(7)]
    release_of(
        table_of(tmp_path, " ".join(["x,t,w,gap", *rows])), f"{QUICK} {options} --format {kind}"
    )


TEXTS = st.text("=@'\"<&_x0D \t\r\n\x01é😀", max_size=8)
FLOATS = st.floats(-1e300, 1e300)
MOMENTS = st.datetimes().map(lambda own: own.replace(microsecond=own.microsecond // 1000 * 1000))


@every_format
@settings(max_examples=30)
@given(rows=st.lists(st.tuples(TEXTS, FLOATS, st.dates(), MOMENTS), min_size=1, max_size=3))
def test_a_table_reads_back_exactly(tmp_path_factory, kind, rows):
    names, path = ["text", "x", "day", "moment"], tmp_path_factory.getbasetemp() / f"back.{kind}"
    columns = [simplest(pa.chunked_array([own])) for own in zip(*rows, strict=True)]
    write_table(pa.table(columns, names=names), path, legend := Legend(names, ["text"]))
    for found, due in zip(read_written(path, legend), columns, strict=True):
        assert as_text(simplest(found)).equals(as_text(due))


@pytest.mark.parametrize(
    ("kind", "stored"),
    [
        ("dta", ["Weight_kg_2", "Weight_kg", "v_2019", "v_in", "to", "Größe", "größe", "n" * 32]),
        ("sav", ["Weight_kg_2", "Weight_kg", "v_2019", "in", "v_to", "Größe", "größe_2", "n" * 40]),
    ],
)
def test_a_name_that_the_format_forbids_moves_into_the_label(tmp_path, kind, stored):
    names = ["Weight (kg)", "Weight_kg", "2019", "in", "to", "Größe", "größe", "n" * 40]
    source = saved(tmp_path, pa.table({name: [1, 2, 4] for name in names}))
    folder = release_of(source, f"{QUICK} --microdata --format {kind}").folder
    _, about = getattr(pyreadstat, f"read_{kind}")(folder / f"public/microdata.{kind}")
    assert about.column_names == stored
    assert [own or name for name, own in about.column_names_to_labels.items()] == names


def test_microdata_too_long_for_a_sheet_are_refused_before_the_work(table, monkeypatch):
    monkeypatch.setattr(xlsx_output, "_MOST_ROWS", 59)
    release_of(table, f"{QUICK} --format xlsx")
    monkeypatch.setattr("weaklb_cli.pipeline.solve", None)
    assert "another --format" in refusal_of(table, f"{QUICK} --format xlsx --microdata")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda book: setattr(book.properties, "creator", "Ann"), "an author"),
        (lambda book: setattr(book.create_sheet(), "sheet_state", "hidden"), "further sheets"),
        (lambda book: book.active.cell(2, 2, 99), "weight"),
        (lambda book: book.active.cell(2, 3, "=1"), "formulas"),
    ],
)
def test_verify_finds_what_was_done_to_a_workbook(table, change, words):
    folder = release_of(table, f"{QUICK} --format xlsx").folder
    book = openpyxl.load_workbook(path := folder / "public/representatives.xlsx")
    change(book)
    book.save(path)
    assert words in weaklb("verify", folder).err


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_verify_finds_notes_unused_labels_and_damage(table, kind):
    folder = release_of(table, f"{QUICK} --format {kind}").folder
    frame, _ = getattr(pyreadstat, f"read_{kind}")(
        path := folder / f"public/representatives.{kind}"
    )
    extras = {"file_label": "Ann", "variable_value_labels": {"cluster_id": {999: "Bo"}}}
    getattr(pyreadstat, f"write_{kind}")(frame, path, **extras)
    errors = weaklb("verify", folder).err
    assert "a file label" in errors and "labels of values that no row has" in errors
    path.write_bytes(path.read_bytes()[:400])
    assert "damaged" in weaklb("verify", folder).err
