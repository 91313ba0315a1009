"""Row weights, least populations, and the rules for sensitive columns."""

import io

import numpy as np
import pandas as pd
import pytest

from tests.command import random_columns, refusal_of, release_of, table_of, weaklb, write_csv
from tests.instances import MODES

INCOMES = "income,w 10000,900 20000,50 30000,50 70000,10 80000,10 120000,180"


def surveyed(folder, rows=120):
    random = np.random.default_rng(0)
    columns = random_columns(rows)
    ill = np.where(
        columns["x"] + random.normal(size=rows) > 0, "flu", random.choice(["a", "b"], rows)
    )
    pay = (columns["y"] * 10).round()
    return write_csv(folder, **columns, w=random.integers(1, 6, rows), ill=ill, pay=pay)


def members(release, source):
    links = release.table("assignments")
    return pd.read_csv(source).iloc[links["row"]].assign(cluster=links["cluster_id"].to_numpy())


def test_the_weighted_mean_stays(tmp_path):
    release = release_of(table_of(tmp_path, INCOMES), "-B 3 --weight-column w --microdata")
    shown, rows = release.table("representatives"), release.table("microdata")
    assert list(shown)[1:3] == ["cluster_weight", "cluster_population"]
    for table, weights in ((shown, "cluster_population"), (rows, "w")):
        assert np.average(table["income"], weights=table[weights]) == pytest.approx(28833.333333)
    assert "nearly theirs" in release.run.err


@pytest.mark.parametrize("objective", ["means", "median"])
def test_whole_weights_cost_what_repeated_rows_would(tmp_path, objective):
    source = surveyed(tmp_path)
    options = f"-B 4 --columns x,y --weight-column w --mode strict --objective {objective}"
    release = release_of(source, f"{options} --effort fast")
    rows = members(release, source)
    rows = rows.loc[rows.index.repeat(rows["w"])]
    real = rows[["x", "y"]].to_numpy()
    shown = release.table("representatives")[["x", "y"]].to_numpy()[rows["cluster"]]
    distances = np.linalg.norm((real - shown) / real.std(axis=0), axis=1)
    power = 2 if objective == "means" else 1
    assert release.report["cost"] == pytest.approx((distances**power).sum())
    if objective == "means":
        assert shown == pytest.approx(rows.groupby("cluster")[["x", "y"]].transform("mean").values)


@pytest.mark.parametrize("weight", ["", "0", "-17"])
def test_a_weight_must_be_positive(tmp_path, weight):
    error = refusal_of(table_of(tmp_path, f"x,w 1,1 2,{weight} 3,1"), "-B 2 --weight-column w")
    assert "line 3" in error.lower() and "17" not in error


@pytest.mark.parametrize("metric", ["euclidean", "haversine"])
def test_towns_stand_alone_and_villages_join_them(tmp_path, metric):
    rows = "lat,lon,pop 50,8,61000 50.1,8,20 52,13,90000 52.1,13,27 48,11,70000 48,11.1,30"
    source, options = table_of(tmp_path, rows), f"-B 1 --weight-column pop --metric {metric}"
    shown = release_of(source, f"{options} --min-population 20000").table("representatives")
    assert sorted(shown["cluster_population"]) == [61020, 70030, 90027]
    assert "221,077" in refusal_of(source, f"{options} --min-population 300000")


@pytest.mark.parametrize("mode", MODES)
def test_every_rule_holds_for_every_sensitive_column(tmp_path, mode):
    source = surveyed(tmp_path)
    options = "--sensitive ill --sensitive pay --min-diversity 2 --diversity entropy"
    options += " --t-closeness 0.2 --weight-column w --min-population 12"
    release = release_of(source, f"-B 3 --columns x,y --effort fast --mode {mode} {options}")
    rows, risk = members(release, source), release.report["risk"]
    assert rows.groupby("cluster")["w"].sum().min() >= 12
    for name in ("ill", "pay"):
        shares = pd.crosstab(rows["cluster"], rows[name], normalize="index")
        gaps = shares - rows[name].value_counts(normalize=True).sort_index()
        ordered = gaps.cumsum(axis=1).abs().sum(axis=1) / (gaps.shape[1] - 1)
        distances = ordered if name == "pay" else gaps.abs().sum(axis=1) / 2
        assert risk["sensitive_columns"][name]["t_closeness"] == pytest.approx(distances.max())
        assert distances.max() <= 0.2 + 1e-9
        assert np.exp(-(shares * np.log(shares.where(shares > 0))).sum(axis=1)).min() >= 2 - 1e-9
    assert risk["sensitive"] == risk["sensitive_columns"]["ill"]
    assert len(shares) > 10


def test_a_rule_out_of_reach_gives_the_best_there_is(tmp_path):
    source = write_csv(tmp_path, x=range(12), ill=list("aaaaabaaabbb"), ward=[0] * 6 + [1] * 6)
    options = "-B 3 --columns x --sensitive ill"
    assert "1.889" in refusal_of(source, f"{options} --min-diversity 2 --diversity entropy")
    assert "0.167" in refusal_of(source, f"{options} --strata ward --t-closeness 0.1")
    release_of(source, f"{options} --strata ward --t-closeness 0.167")


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("t_closeness", 0.05, "farther"),
        ("diversity", "entropy", "diversity"),
        ("min_population", 99, "population"),
    ],
)
def test_verify_holds_a_release_to_the_rules_that_it_claims(tmp_path, key, value, words):
    source = surveyed(tmp_path)
    options = "--sensitive ill --min-diversity 2 --t-closeness 0.9 --weight-column w"
    release = release_of(source, f"-B 3 --columns x,y --effort fast {options} --min-population 3")
    release.claim(**{key: value})
    verified = weaklb("verify", release.folder, "--input", source)
    assert verified.code and words in verified.err


def test_a_sweep_shows_what_each_rule_costs(tmp_path):
    options = "-B 3 --columns x,y --sensitive ill --t-closeness 0.9,0.1 --min-diversity 1,2"
    swept = weaklb("sweep", surveyed(tmp_path), *options.split(), "--json", "--effort", "fast")
    runs = pd.read_json(io.StringIO(swept.out)).set_index(["t_closeness", "min_diversity"])["cost"]
    assert len(runs) == 4 and runs[0.9, 1] < runs[0.9, 2] < runs[0.1, 2]


def test_a_heavy_person_among_the_real_values_draws_the_warning(tmp_path):
    rows = "x,y,w 1,10,1 2,20,1 3,900,100 4,,200 2,,200 70,70,1 80,80,1 90,90,1"
    options = "-B 3 --mode strict --weight-column w -k 2 --column-weight y=0.01"
    assert release_of(table_of(tmp_path, rows), options).report["risk"]["carried_by_one"] == 1
