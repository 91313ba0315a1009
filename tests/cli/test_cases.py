"""Small inputs on which tools of this kind go wrong."""

import itertools

import numpy as np
import pandas as pd
import pytest

from tests.command import SAMPLES, random_columns, release_of, tables_in, weaklb, write_csv


def test_no_cluster_spans_a_gap(tmp_path):
    source = write_csv(tmp_path, x=[1, 2, 3, 4, 5, 90, 91, 92, 93])
    published = release_of(source, "-B 3 --mode strict").table("representatives")
    assert published.to_numpy().tolist() == [[0, 5, 3], [1, 4, 91.5]]


def test_the_median_is_not_the_mean(tmp_path):
    release = release_of(write_csv(tmp_path, x=[1, 2, 90]), "-B 3 --objective median")
    assert release.table("representatives")["x"].tolist() == [2]
    assert release.report["risk"]["equal_to_record"] == 1


@pytest.mark.parametrize("mode", ["weak", "2-weak", "fractional", "strict"])
def test_an_outlier_is_neither_dropped_nor_alone(tmp_path, mode):
    source = write_csv(tmp_path, x=[*np.linspace(0, 1, 20), 1e6])
    release = release_of(source, f"-B 3 --mode {mode}")
    assert release.table("representatives")["cluster_weight"].min() >= 3
    assert set(release.table("assignments")["row"]) == set(range(21))


@pytest.mark.parametrize("options", ["", "--objective median", "--centers records", "--scale none"])
def test_values_that_differ_in_their_last_digits_keep_a_true_bound(tmp_path, options):
    values = [1e-7, 3e-7, 4e-7, 9e-7, *(1e7 + step for step in (1e-7, 2e-7, 7e-7, 8e-7))]
    report = release_of(write_csv(tmp_path, x=values), f"-B 2 {options}").report
    assert 0 < report["lower_bound"] <= report["cost"]


def test_too_few_rows_is_an_error_with_both_numbers(tmp_path):
    source = write_csv(tmp_path, x=[10, 40])
    failed = weaklb("anonymize", source, "-B", 3, "--mode", "strict", "-o", tmp_path / "release")
    assert failed.code == 1
    assert "2 usable rows" in failed.err and "size of 3" in failed.err
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.parametrize(("rows", "limit", "most"), [(3, "", 1), (5, "", 1), (7, "-k 3", 2)])
def test_k_is_a_ceiling(tmp_path, rows, limit, most):
    source = write_csv(tmp_path, x=np.arange(rows) ** 2)
    assert release_of(source, f"-B 3 --mode strict {limit}").report["clusters"] <= most


def test_equal_clusters_are_merged(tmp_path):
    release = release_of(write_csv(tmp_path, x=[0.1, 0.7] * 6), "-B 3 -k 4")
    assert release.table("representatives").to_numpy().tolist() == [[0, 6, 0.1], [1, 6, 0.7]]
    assert (release.report["cost"], release.report["ratio"]) == (0, 1)


@pytest.mark.parametrize(
    "change",
    [
        lambda columns: {name: values * 1e200 for name, values in columns.items()},
        lambda columns: {name: values * 1e-200 for name, values in columns.items()},
        lambda columns: {name: values + 1e9 for name, values in columns.items()},
        lambda columns: columns | {"constant": 7.0},
        lambda columns: columns | {f"{name}2": -values for name, values in columns.items()},
    ],
    ids=["huge", "tiny", "shifted", "constant column", "doubled columns"],
)
def test_units_and_redundant_columns_keep_the_quality(tmp_path, change):
    losses = [
        release_of(write_csv(tmp_path, **columns), "-B 3", name).report["information_loss"]
        for name, columns in [("plain", random_columns()), ("other", change(random_columns()))]
    ]
    assert losses[1] == pytest.approx(losses[0], rel=0.03)


@pytest.mark.parametrize("options", ["-B 3", "-B 4 --epsilon 1/3", "-B 50 -k 5 --microdata"])
def test_threads_do_not_change_the_files_on_a_grid_of_ties(tmp_path, options):
    x, y = np.transpose(list(itertools.product(range(30), repeat=2)))
    source = write_csv(tmp_path, x=x, y=y)
    one, two = (
        release_of(source, f"{options} --effort fast --threads {threads}", f"with-{threads}")
        for threads in (1, 2)
    )
    assert tables_in(one.folder) == tables_in(two.folder)


def test_a_center_across_the_date_line(tmp_path):
    source = write_csv(tmp_path, latitude=[0, 0, 0], longitude=[179.9, -179.9, 179.8])
    [longitude] = release_of(source, "-B 3 --metric haversine").table("representatives").longitude
    assert abs(longitude) == pytest.approx(179.93, abs=0.01)


def test_no_cluster_mixes_strata(tmp_path):
    source = write_csv(tmp_path, x=[10, 20, 30, 40, 50, 60], sex=list("mfmfmf"))
    published = release_of(source, "-B 3 --strata sex").table("representatives")
    assert list(published) == ["cluster_id", "cluster_weight", "sex", "x"]
    assert published.to_numpy().tolist() == [[0, 3, "f", 40], [1, 3, "m", 30]]


def test_a_short_stratum_is_an_error_with_counts(tmp_path):
    source = write_csv(tmp_path, x=np.arange(8) ** 2, sex=list("mmmmmmff"))
    failed = weaklb("anonymize", source, "-B", 3, "--strata", "sex", "-o", tmp_path / "release")
    assert failed.code == 1
    assert "1 of 2 strata, with 2 rows" in failed.err
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.parametrize("blank_in", ["x", "job"])
def test_microdata_with_a_blank_has_no_rare_combination(tmp_path, blank_in):
    columns = {"x": [1, 2, 3, 50, 51, 52], "job": list("aaabbb")}
    columns[blank_in][4] = None
    release = release_of(write_csv(tmp_path, **columns), "-B 3 --microdata --columns x,job")
    microdata = release.table("microdata")
    assert len(microdata) == 6
    assert microdata.value_counts(["x", "job"], dropna=False).min() >= 3


def test_identifiers_stay_text(tmp_path):
    source = write_csv(tmp_path, code=["007", "7", "7.0"], x=[1, 5, 9])
    assignments = release_of(source, "-B 3 --id-column code").table("assignments", dtype=str)
    assert list(assignments) == ["row", "id", "cluster_id", "amount"]
    assert assignments["id"].tolist() == ["007", "7", "7.0"]


def test_a_column_may_be_called_weight_but_not_cluster_id(tmp_path):
    source = write_csv(tmp_path, weight=[50, 60, 100])
    published = release_of(source, "-B 3").table("representatives")
    assert published.to_dict("list") == {"cluster_id": [0], "cluster_weight": [3], "weight": [70]}
    source = write_csv(tmp_path, cluster_id=[50, 60, 100])
    failed = weaklb("anonymize", source, "-B", 3, "-o", tmp_path / "other")
    assert failed.code != 0
    assert "cluster_id" in failed.err


def test_a_row_number_draws_a_warning(tmp_path):
    source = write_csv(tmp_path, number=np.arange(1, 61), **random_columns())
    assert "--id-column" in release_of(source, "-B 3 --effort none").run.err


def test_a_formula_stays_text_and_a_negative_number_a_number(tmp_path):
    source = write_csv(tmp_path, **{"<script>": [-1, -2, -6], "job": ["=1+1"] * 3})
    release = release_of(source, "-B 3 --columns <script>,job")
    assert release.table("representatives").to_numpy().tolist() == [[0, 3, -3, "'=1+1"]]
    assert "<script>" not in (release.folder / "private/report.html").read_text()


@pytest.mark.parametrize(("mode", "moved"), [("weak", 2), ("2-weak", 2), ("strict", 4)])
def test_figure_1_of_the_paper(tmp_path, mode, moved):
    source = write_csv(tmp_path, **pd.read_csv(SAMPLES / "figure1.csv"))
    options = f"-B 5 --objective median --centers records --scale none --mode {mode}"
    assert release_of(source, options).report["cost"] == moved * 10
