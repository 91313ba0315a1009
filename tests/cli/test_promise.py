"""Every published value stands on B people: inputs on which that once failed."""

import itertools
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.command import SAMPLES, release_of, start, table_of, tables_in, weaklb, write_csv
from tests.instances import MODES
from weaklb_cli import anonymize

EARLY = Path(__file__).parents[1] / "release/format_1/early_leaks"


def sample(rows):
    return pd.read_csv(SAMPLES / "people.csv", nrows=rows)


def members(release, source):
    """The input's rows, by cluster."""
    links = release.table("assignments")
    return pd.read_csv(source).iloc[links["row"]].groupby(links["cluster_id"].to_numpy())


def test_one_real_value_is_never_published(tmp_path):
    source = table_of(tmp_path, "age,award 21, 22, 24, 40,187345 41, 45, 60, 61, 65,")
    failed = weaklb("anonymize", source, "-B", 3, "--microdata", "-o", tmp_path / "release")
    assert failed.code == 1 and "--missing keep" in failed.err and "187345" not in failed.err
    release = release_of(source, "-B 3 --microdata --missing keep")
    assert release.table("microdata")["award"].isna().all()
    assert "8 kept, which hide 1 real value" in release.run.out


@pytest.mark.parametrize(
    "options",
    [*(f"--mode {mode}" for mode in MODES), "--objective median", "--metric manhattan", "-k 12"],
)
def test_no_income_comes_from_too_few_real_ones(tmp_path, options):
    people = sample(1000)
    people.loc[np.random.default_rng(0).random(1000) < 0.28, "income"] = np.nan
    source = write_csv(tmp_path, **people[["age", "height_cm", "income"]])
    release = release_of(source, f"-B 5 --effort fast {options}")
    published, incomes = release.table("representatives"), members(release, source)["income"]
    is_thin = incomes.count() < (3 if "bicriteria" in options else 5)
    fill = np.average(published["income"][~is_thin], weights=published["cluster_weight"][~is_thin])
    assert published["income"][is_thin].to_numpy() == pytest.approx(fill)
    if "--mode" in options and "fractional" not in options:
        assert published["income"][~is_thin].to_numpy() == pytest.approx(incomes.mean()[~is_thin])
    assert "--missing keep" in release.run.err


def test_children_earn_nothing_or_what_the_others_publish(tmp_path):
    rows = "group,age,wage child,4, child,6, child,9, adult,30,300 adult,35,360 adult,41,420"
    source = table_of(tmp_path, rows)
    kept = release_of(source, "-B 3 --microdata --strata group --missing keep").table("microdata")
    assert kept["wage"].fillna(0).tolist() == [360] * 3 + [0] * 3
    filled = release_of(source, "-B 3 --microdata --strata group", "filled").table("microdata")
    assert filled["wage"].tolist() == [360] * 6


def test_a_fill_comes_from_its_own_stratum():
    wages = [10, 20, 30, None, None, None, 500, 600, 700]
    frame = pd.DataFrame(
        {"group": list("aaaaaabbb"), "age": [1, 2, 3, 70, 71, 72, 4, 5, 6], "wage": wages}
    )
    assert anonymize(frame, min_size=3, strata="group").representatives["wage"].tolist() == [
        20,
        20,
        600,
    ]


@pytest.mark.parametrize("missing", ["impute", "keep"])
@pytest.mark.parametrize(
    "options",
    [
        "--columns age,last_visit,region --strata sex --decimals 0",
        "--columns age,last_visit --centers records --format parquet",
        "--columns age,last_visit --min-size-column bound --person-column home",
        "--columns age,height_cm --metric haversine",
        "--columns age,height_cm --metric haversine --objective median --effort none",
        "--columns age --mode fractional",
    ],
)
def test_blanks_in_dates_places_and_records(tmp_path, missing, options):
    people = sample(150).assign(bound=np.arange(150) % 3 + 3, home=np.arange(150) // 2)
    random = np.random.default_rng(0)
    for name in ("age", "last_visit", "region"):
        people.loc[random.random(150) < 0.15, name] = None
    people["age"] = people["age"].clip(upper=90)
    source, size = write_csv(tmp_path, **people), "" if "bound" in options else "-B 4"
    release = release_of(source, f"{size} --effort fast --missing {missing} {options}")
    has_blank = members(release, source)["age"].agg(lambda ages: ages.isna().any())
    is_blank = release.table("representatives")["age"].isna()
    assert is_blank[has_blank].all() if missing == "keep" else not is_blank.any()


@pytest.mark.parametrize(("options", "most"), [({}, 0.02), ({"max_clusters": 30}, 0.06)])
def test_few_real_cells_are_hidden(options, most):
    random = np.random.default_rng(0)
    values = random.normal(size=(4000, 6))
    values[random.random(values.shape) < 0.08] = np.nan
    report = anonymize(
        pd.DataFrame(values), min_size=5, missing="keep", effort="fast", **options
    ).report
    hidden = sum(own["blanked"] for own in report["utility"]["columns"].values())
    assert 0 < hidden <= most * np.isfinite(values).sum()


def test_visits_of_one_patient_are_no_cluster(tmp_path):
    rows = "id,age,pay P1,47,832 P1,47,832 P1,47,832 P2,25,210 P3,26,220 P4,28,235"
    source = table_of(tmp_path, f"{rows} P5,60,400 P6,62,410 P7,65,435")
    for flag in ("id", "person"):
        release = release_of(source, f"-B 3 --microdata --{flag}-column id", flag)
        assert members(release, source)["id"].nunique().min() >= 3
    failed = weaklb("anonymize", source, "-B", 8, "--id-column", "id", "-o", tmp_path / "no")
    assert failed.code == 1 and "only 7 different people, and a cluster needs 8" in failed.err


def test_a_blank_is_no_sensitive_value(tmp_path):
    source = table_of(tmp_path, "age,test 30,yes 31,yes 33, 50,no 51,yes 54,no")
    release = release_of(
        source, "-B 3 --columns age --keep test --sensitive test --min-diversity 2"
    )
    assert members(release, source)["test"].nunique().tolist() == [2, 2]


def test_copies_of_every_row_draw_a_warning(tmp_path):
    source = write_csv(tmp_path, **pd.concat([sample(40)] * 5))
    assert "copies of one person count toward B" in release_of(source, "-B 5 --effort none").run.err
    named = release_of(source, "-B 5 --effort none --id-column person_id", "named")
    assert "exact copies" not in named.run.err


def test_few_records_of_one_region_are_not_shared_silently(tmp_path):
    source = write_csv(tmp_path, **sample(300))
    release = release_of(source, "-B 5 --columns age,height_cm,region")
    links = release.table("assignments").merge(release.table("representatives"))
    shared = links[links.duplicated("row", keep=False)].groupby("region")["row"].nunique()
    assert (shared < 5).any() == ("--mode strict" in release.run.err)
    assert "Linked back" not in release.run.out


def test_the_summary_says_what_sharing_adds(tmp_path):
    release = release_of(write_csv(tmp_path, x=[0, 0, 0, 0, 9, 9, 9, 9]), "-B 5")
    assert (
        "2, which add 25% to the total weight; exact totals need --mode strict" in release.run.out
    )


def test_a_negative_value_does_not_hide_an_outlier(tmp_path):
    source = table_of(tmp_path, "profit -5 10 12 14 15 17 20 22 9000000")
    warning = release_of(source, "-B 3 --microdata").run.err
    assert "One large value" in warning and "median" not in warning


def test_a_combination_that_no_member_has_draws_a_warning(tmp_path):
    source = table_of(
        tmp_path, "country,city France,Paris France,Lyon France,Nice Spain,Madrid Spain,Madrid"
    )
    release = release_of(source, "-B 5 --columns country,city")
    assert "no member has the published combination" in release.run.err


def test_any_processor_gives_the_same_tables(tmp_path):
    features = "AVX512F AVX512_SKX AVX512_ICL AVX512_SPR AVX2 X86_V3 X86_V4"
    from numpy._core._multiarray_umath import __cpu_dispatch__ as known

    options = ["-B", 5, "--columns", "age,income,education", "--effort", "fast"]
    for name, off in (("all", []), ("none", [own for own in features.split() if own in known])):
        environment = os.environ | {"NPY_DISABLE_CPU_FEATURES": " ".join(off)}
        run = start(
            "anonymize", SAMPLES / "people.csv", *options, "-o", tmp_path / name, env=environment
        )
        assert run.communicate() and run.returncode == 0
    assert tables_in(tmp_path / "all") == tables_in(tmp_path / "none")


def test_an_early_release_passes_and_is_told_what_it_breaks(tmp_path):
    copy = shutil.copytree(EARLY, tmp_path / "copy")
    (copy / "release/private").chmod(0o700)
    checked = weaklb("verify", copy / "release", "--input", copy / "visits.csv", "--quiet")
    assert checked.code == 0 and checked.err.count("withdrawing") == 3
    for words in ("3 different people", "'pay' comes from the real values", "sensitive values"):
        assert words in checked.err
    assert "Give --input" in weaklb("verify", copy / "release").err
    report = copy / "release/private/report.json"
    report.write_text(json.dumps(json.loads(report.read_text()) | {"weaklb_version": "1.1.0"}))
    assert weaklb("verify", copy / "release", "--input", copy / "visits.csv").code == 1


def awkward_table(seed):
    """Clumps that invite sharing. No pay is by chance a sum of others."""
    random = np.random.default_rng(seed)
    people = pd.DataFrame(
        {"id": np.arange(20), "age": random.integers(0, 6, 20) * 10 + random.random(20)}
    )
    people["pay"] = 1000 + 40 * people["age"] + 100 * random.random(20)
    people.loc[random.random(20) < random.choice([0, 0.2, 0.4]), "pay"] = np.nan
    return people.loc[people.index.repeat(random.choice([1, 1, 1, 3], 20) if seed % 2 else 1)]


def derivable_sums(published):
    """Whatever the counts of real values are: a sum, less some fills, or two such combined."""
    values, weights = published["pay"].to_numpy(), published["cluster_weight"].to_numpy()
    for value, weight in zip(values, weights, strict=True):
        counts = weight - np.arange(0, weight, 0.5)
        yield from (value * weight - fill * (weight - counts) for fill in values)
        for other, share in itertools.product(values * weights, (1, 0.5)):
            yield value * counts - share * other


@settings(max_examples=60)
@given(
    st.integers(0, 10**6),
    st.sampled_from(["2-weak", "weak", "fractional", "strict"]),
    st.booleans(),
)
def test_no_combination_of_published_sums_is_one_persons_value(seed, mode, keeps):
    table = awkward_table(seed)
    options = {"min_size": 3, "mode": mode, "id_column": "id", "effort": "fast"}
    result = anonymize(table, **options, **({"missing": "keep"} if keeps else {}))
    published, pays = result.representatives, table["pay"].dropna().unique()
    sums = np.concatenate(list(derivable_sums(published)))
    for multiple in (0.5, 1, 2, 3):
        assert not np.isclose(sums[:, None], multiple * pays, rtol=1e-11, atol=0).any()

    # Not even for someone who knows the clusters: no sum over one person lies in their span.
    links, is_real = result.assignments, table["pay"].notna().to_numpy()
    amounts = np.zeros((len(published), len(table)))
    amounts[links["cluster_id"], links["row"]] = links["amount"]
    amounts *= is_real
    means = amounts @ table["pay"].fillna(0) / np.maximum(amounts.sum(axis=1), 1e-9)
    amounts = amounts[np.isclose(means, published["pay"].astype(float), rtol=1e-11)]
    for person in table["id"].unique():
        others = amounts[:, table["id"] != person]
        assert not len(amounts) or np.linalg.matrix_rank(others) == np.linalg.matrix_rank(amounts)
