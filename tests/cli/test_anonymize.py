import json
import shutil

import numpy as np
import pandas as pd
import pytest

from tests.command import SAMPLES, random_columns, release_of, tables_in, weaklb, write_csv
from weaklb_cli.options.catalog import CHOICES


@pytest.fixture
def people(tmp_path):
    return write_csv(tmp_path, **pd.read_csv(SAMPLES / "people.csv", nrows=150, dtype=str))


@pytest.mark.parametrize("mode", CHOICES["mode"])
@pytest.mark.parametrize("objective", CHOICES["objective"])
@pytest.mark.parametrize("choices", ["", "--centers records -k 6"])
def test_the_report_is_true_of_the_files(table, mode, objective, choices):
    release = release_of(
        table, f"-B 4 --mode {mode} --objective {objective} --effort fast {choices}"
    )
    report, links = release.report, release.table("assignments")
    records, published = pd.read_csv(table), release.table("representatives")
    gaps = (
        records.to_numpy()[links["row"]] - published[list(records)].to_numpy()[links["cluster_id"]]
    )
    distances = np.linalg.norm(gaps / records.std(ddof=0).to_numpy(), axis=1)
    power = 2 if objective == "means" else 1
    assert report["cost"] == pytest.approx(links["amount"] @ distances**power)
    assert report["ratio"] == pytest.approx(report["cost"] / report["lower_bound"])
    assert report["ratio"] >= 1 - 1e-9 or mode == "bicriteria"
    assert report["clusters"] == len(published) <= (6 if choices else 60)
    assert report["min_weight"] == published["cluster_weight"].min()
    assert report["min_weight"] >= (2 if mode == "bicriteria" else 4)
    assert report["shared_records"] == (links["row"].value_counts() > 1).sum()
    assert published["x"].is_monotonic_increasing and links["row"].is_monotonic_increasing


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize(
    "options",
    [
        "--columns age,education,last_visit --strata sex --keep diagnosis,income --decimals 0",
        "--id-column person_id --missing drop --scale range --column-weight age=2 --epsilon 1/3",
        "--sensitive diagnosis --min-diversity 3 --strata sex,region -k 20",
        "--metric manhattan --exclude income --categorical hours_per_week --microdata --beta 0.7",
        "--solver lp-rounding --objective median --centers records --decimals 0",
        "--solver primal-dual --mode strict",
    ],
)
def test_options_work_together_in_both_formats(people, options, suffix):
    release = release_of(people, f"-B 3 --effort fast --format {suffix} {options}")
    assert {name.rpartition(".")[2] for name in tables_in(release.folder)} == {suffix}


def test_a_matrix_publishes_only_center_rows(tmp_path):
    places = np.array([0, 1, 2, 50, 51, 52])
    source = write_csv(tmp_path, **{f"p{at}": abs(places - at) for at in places})
    release = release_of(source, "-B 3 --metric precomputed")
    assert release.table("representatives")["center_row"].tolist() == [1, 4]
    assert (release.report["cost"], release.report["information_loss"]) == (4, None)


def test_a_bound_per_center(tmp_path):
    source = write_csv(tmp_path, x=[0, 1, 2, 50, 51, 52, 53, 54], least=[3] * 3 + [5] * 5)
    published = release_of(source, "--min-size-column least").table("representatives")
    assert published.to_numpy().tolist() == [[0, 3, 1], [1, 5, 52]]


def test_rounding_that_raises_the_cost_voids_the_factor(tmp_path):
    source = write_csv(tmp_path, x=[0.41, 0.42, 0.44, 0.71, 0.72, 0.74])
    options = "-B 3 --solver lp-rounding --objective median --centers records"
    assert release_of(source, options).report["proven_factor"] > 1
    assert release_of(source, f"{options} --decimals 0", "rounded").report["proven_factor"] is None


def test_the_default_folder_and_format_follow_the_input(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    pd.DataFrame(random_columns()).to_parquet("in/my.table.parquet")
    assert weaklb("anonymize", "in/my.table.parquet", "-B", 3).code == 0
    assert list(tables_in(tmp_path / "my.table-anonymized")) == [
        "private/assignments.parquet",
        "public/representatives.parquet",
    ]


def test_the_summary(people):
    release = release_of(people, "-B 5 --beta 0.5 --columns age,last_visit --keep diagnosis")
    summary = " ".join(release.run.out.split())
    assert f"Clusters {release.report['clusters']} " in summary
    assert "promises only 3 for B = 5" in summary
    assert "Columns age, last_visit (date) " in summary
    assert "diagnosis (published unchanged and unprotected)" in summary
    assert "Unused columns person_id, sex, region" in summary
    assert f"Publish only {release.folder / 'public'}" in summary
    stated = float(summary.partition("at most ")[2].split()[0])
    assert stated - 0.01 < release.report["ratio"] <= stated


@pytest.mark.parametrize(("values", "rare"), [([1, 2, 3], "1"), ([2, 2, 2], "none")])
def test_the_summary_tells_rare_records_from_common_ones(tmp_path, values, rare):
    summary = release_of(write_csv(tmp_path, x=values), "-B 3").run.out
    assert f"1 representative; {rare} with values that fewer than 3 records have" in summary


def test_json_prints_the_report_alone_and_quiet_only_warnings(table):
    loud, quiet = (release_of(table, f"-B 2 --{flag}", flag) for flag in ("json", "quiet"))
    assert json.loads(loud.run.out) == loud.report
    assert quiet.run.out == ""
    assert quiet.run.err.splitlines() == [f"Warning: {text}" for text in quiet.report["warnings"]]


@pytest.mark.parametrize(
    ("options", "warns"),
    [("-B 1", True), ("-B 2", True), ("-B 3", False), ("-B 4 --beta 0.5", True)],
)
def test_small_clusters_draw_a_warning(table, options, warns):
    assert ("may weigh as little as" in release_of(table, options).run.err) == warns


def test_a_config_file_gives_the_release_of_its_flags(table, monkeypatch):
    monkeypatch.chdir(table.parent)
    config = table.with_name("run.toml")
    config.write_text('min-size = 9\ncolumns = ["x", "y"]\noutput = "out"\nmicrodata = true')
    assert weaklb("anonymize", table, "--config", config, "-B", 3, "--no-microdata").code == 0
    by_flags = release_of(table, "-B 3 --columns x --columns y")
    assert tables_in(table.with_name("out")) == tables_in(by_flags.folder)


@pytest.mark.parametrize(
    ("content", "options", "code", "message"),
    [
        (None, "-B 3", 1, "table.csv"),
        ("name\na\nb\nc\n", "-B 3", 1, "numeric"),
        ("x\n1\ninf\n3\n", "-B 3", 1, "line 3"),
        ("x\n1\n5\n3\n", "-k 3", 2, "k-anonymity"),
        ("x\n1\n5\n3\n", "-B 0", 2, "--min-size"),
        ("x\n1\n5\n3\n", "-B 3 --mode 3-weak", 2, "strict"),
        ("x\n1\n5\n3\n", "-B 3 --colums x", 2, "--columns"),
        ("x\n1\n5\n3\n", "-B 3 --microdata --mode weak", 2, "--mode strict"),
        ("x\n1\n5\n3\n", "-B 3 more.csv", 2, "(more.csv). See weaklb anonymize --help."),
    ],
)
def test_an_error_is_short_and_writes_nothing(tmp_path, content, options, code, message):
    source = tmp_path / "table.csv"
    if content:
        source.write_text(content)
    failed = weaklb("anonymize", source, "-o", tmp_path / "new" / "release", *options.split())
    assert (failed.code, failed.out) == (code, "")
    assert message in failed.err
    assert len(failed.err.splitlines()) == 1
    assert {path.name for path in tmp_path.iterdir()} <= {source.name}


def test_verify_says_which_promise_it_checked_and_what_needs_the_input(tmp_path):
    source = write_csv(tmp_path, x=[0, 1, 2, 50, 51, 52], least=[3] * 6)
    folder = release_of(source, "--min-size-column least").folder
    alone = weaklb("verify", folder).out
    assert "mode 2-weak, with a smallest weight of 3 (each bound is from least)" in alone
    assert (
        "Not checked without --input: checksum, coverage, cost, blanks, each center's bound"
        in alone
    )
    assert "Not checked" not in weaklb("verify", folder, "--input", source).out


def test_verify_names_a_violation(table):
    folder = release_of(table, "-B 3").folder
    shutil.copy(table, folder / "public")
    failed = weaklb("verify", folder)
    assert (failed.code, failed.out) == (1, "")
    assert table.name in failed.err


def test_verify_names_a_missing_folder(tmp_path):
    failed = weaklb("verify", tmp_path / "nowhere")
    assert failed.code == 1
    assert "nowhere" in failed.err


def test_names_cannot_steer_the_terminal(tmp_path):
    source = write_csv(tmp_path, x=[1, 5, 9], **{"note\x1b]0;title\x07": list("abc")})
    assert "note\\x1b]0;title\\x07" in release_of(source, "-B 3").run.out
