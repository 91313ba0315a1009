"""From inspect to a release, with nothing edited in between."""

import json
import re
import tomllib

import numpy as np
import pytest

from tests.command import refusal_of, release_of, table_of, weaklb
from tests.inspection import columns
from tests.inspection.columns import frame


def advised(source, *options):
    config = source.with_name("advice.toml")
    run = weaklb("inspect", source, "--write-config", config, *options)
    assert run.code == 0, run.err
    return config


def saved(table, folder):
    table.to_csv(folder / "table.csv", index=False)
    return folder / "table.csv"


@pytest.mark.parametrize("seed", range(6))
def test_the_config_of_any_table_runs(tmp_path, seed):
    random = np.random.default_rng(seed)
    names = dict.fromkeys(["age", *random.choice(list(columns.ALL), 9)])
    source = saved(frame(*names)[: random.choice([20, 100, 400])], tmp_path)
    release_of(source, f"--config {advised(source)} --effort none")


def test_an_analyst_can_use_the_release(tmp_path):
    table = frame("Patient No.", "contact", "gender", "children", "benefit", "pay", "comments")
    table["tongue"] = np.where(np.arange(len(table)) % 25, "most", "few")
    source = saved(table.drop(columns="contact"), tmp_path)
    published = release_of(source, f"--config {advised(source)} --effort fast").table("microdata")
    assert set(published) == {"gender", "children", "benefit", "pay", "tongue"}
    assert published["children"].dtype == np.int64
    assert published["pay"].max() < 9000 and published["pay"].isna().sum() >= 8
    assert (published["benefit"] == 0).mean() == pytest.approx((table["benefit"] == 0).mean(), 0.05)
    assert (published["tongue"] == "few").sum() >= 0.8 * (table["tongue"] == "few").sum()


def test_a_sparse_column_is_not_blanked_to_save_categories(tmp_path):
    table = frame("age", "smoker", "v17", "band", "born", "income")
    table.loc[table.index % 7 > 0, "income"] = None
    source = saved(table, tmp_path)
    published = release_of(source, f"--config {advised(source)} --effort fast").table("microdata")
    assert published["income"].count() >= 0.8 * table["income"].count()


def test_an_edit_that_leaves_an_option_behind_is_told_its_cure(tmp_path):
    source = saved(frame("age", "benefit"), tmp_path)
    refusal = refusal_of(source, f"--config {advised(source)} --columns age", code=2)
    assert "Take it out of --separate-zeros" in refusal


def test_no_value_is_shown(tmp_path):
    rows = [f"sec{row}ret,{73_100 + row % 7},secret{row % 2},{731.25 + row}" for row in range(40)]
    source = table_of(tmp_path, " ".join(["a,b,diagnosis,d", *rows, "x,secret,secret0,731secret"]))
    runs = [weaklb("inspect", source, *json_or_not) for json_or_not in ([], ["--json"])]
    shown = "".join(run.out + run.err for run in runs) + advised(source).read_text()
    assert not re.search(r"sec\d+ret|secret\d|\dsecret|731", shown.replace(str(tmp_path), ""))


def test_a_first_line_that_may_be_a_record_is_not_shown(tmp_path):
    source = table_of(tmp_path, "anvil,oslo brick,rome chalk,rome")
    refused = weaklb("inspect", source)
    assert refused.code == 1 and "--no-header" in refused.err and "anvil" not in refused.err
    assert json.loads(weaklb("inspect", source, "--no-header", "--json").out)["rows"] == 3


def test_odd_names_and_reading_options_reach_the_config(tmp_path):
    odd = ['a "b", \\c', "d\nkeep = 1", "é\x7f=3"]
    table = frame("age", "benefit", "token").set_axis(odd, axis=1)
    config = advised(source := saved(table, tmp_path), "--delimiter", ",", "-B", 7)
    written = tomllib.loads(config.read_text())
    assert (written["columns"], written["delimiter"], written["min-size"]) == (odd[:2], ",", 7)
    release_of(source, f"--config {config} --effort none")
    assert weaklb("inspect", source, "--config", config).code == 0


def test_decisions_and_the_input_are_not_overwritten(table):
    config, before = advised(table), table.read_bytes()
    advised(table)
    config.write_text("min-size = 9")
    assert weaklb("inspect", table, "--write-config", config).code == 2
    assert config.read_text() == "min-size = 9"
    assert "columns" in advised(table, "--force").read_text()
    assert weaklb("inspect", table, "--write-config", table, "--force").code == 2
    assert table.read_bytes() == before


@pytest.mark.parametrize(
    ("rows", "cure"),
    [
        ("id,email 1,a 2,b 3,c 4,d 5,e", "--columns"),
        ("person_id,age 1,20 2,31 3,42 1,53 2,64 3,75", "Lower -B"),
    ],
)
def test_no_config_is_written_that_cannot_run(tmp_path, rows, cure):
    source, config = table_of(tmp_path, rows), tmp_path / "advice.toml"
    assert weaklb("inspect", source).code == 0
    refused = weaklb("inspect", source, "--write-config", config)
    assert refused.code == 1 and cure in refused.err and not config.exists()


@pytest.mark.parametrize(
    ("names", "points"), [(["age", "counter"], True), (["age", "dose"], True), (["age"], False)]
)
def test_anonymize_points_here_when_it_doubts_its_columns(tmp_path, names, points):
    source = saved(frame(*names), tmp_path)
    run = weaklb("anonymize", source, "-B", 3, "--effort", "none", "-o", tmp_path / "release")
    assert ("weaklb inspect" in run.err) == points
