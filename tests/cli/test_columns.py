"""What each kind of column publishes, and that `verify` holds a release to it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.command import random_columns, refusal_of, release_of, table_of, weaklb, write_csv
from tests.instances import MODES
from weaklb_cli import anonymize

CITIES = "country,city France,Paris France,Lyon France,Nice Spain,Madrid Spain,Madrid"
ZIPS = "zip,age 02138,30 02138,31 02139,41 02141,50 94110,32 94110,33 94122,40 94134,52"
LEVELS = "--ordinal level=primary,secondary,master,doctorate"


def published(release, name="representatives"):
    return release.table(name, dtype=str, keep_default_na=False)


def test_a_minority_stays_only_where_it_is_common(tmp_path):
    numbers = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 5))).add_prefix("x")
    source = write_csv(tmp_path, **numbers, group=["B"] * 10 + ["A"] * 390)
    options = "-B 5 --microdata --effort fast --columns x0,x1,x2,x3,x4,group"
    assert "--strata" in release_of(source, options).run.err
    common = release_of(source, f"{options} --categories common", "common")
    assert common.table("microdata")["group"].value_counts().to_dict() == {"A": 390, "B": 10}


def test_a_combination_that_nobody_has_is_not_common(tmp_path):
    source, options = table_of(tmp_path, CITIES), "-B 5 --columns country,city"
    assert "combination" in release_of(source, options).run.err
    common = release_of(source, f"{options} --categories common", "common")
    assert published(common)[["country", "city"]].to_numpy().tolist() == [["*", "*"]]


def test_an_ordinal_publishes_a_level_near_its_members(tmp_path):
    source = table_of(tmp_path, "level primary primary master doctorate doctorate secondary")
    release = release_of(source, f"-B 3 {LEVELS}")
    assert published(release)["level"].tolist() == ["doctorate", "primary"]
    assert release.table("assignments")["cluster_id"].tolist() == [1, 1, 0, 0, 0, 1]


def test_ordered_categoricals_need_no_option(tmp_path):
    sizes = pd.Categorical(list("SSLXXM"), list("SMLX"), ordered=True)
    pd.DataFrame({"size": sizes}).to_parquet(source := tmp_path / "table.parquet")
    assert published(release_of(source, "-B 3 --columns size"))["size"].tolist() == ["S", "X"]
    in_memory = anonymize(pd.DataFrame({"size": sizes}), min_size=3, columns=["size"])
    assert in_memory.representatives["size"].tolist() == ["S", "X"]


def test_nobody_changes_coast(tmp_path):
    release = release_of(table_of(tmp_path, ZIPS), "-B 4 --hierarchy zip=prefix")
    assert published(release)["zip"].tolist() == ["021**", "941**"]


def test_a_tree_file_gives_the_lowest_common_ancestor(tmp_path):
    source = table_of(tmp_path, "job nurse doctor nurse baker baker baker")
    (tree := tmp_path / "jobs.csv").write_text("nurse;care;*\ndoctor;care;*\nbaker;food;*\n")
    release = release_of(source, f"-B 3 --hierarchy job={tree}")
    assert sorted(published(release)["job"]) == ["baker", "care"]
    assert release.report["cost"] == pytest.approx(3 * 2 / 2)
    tree.unlink()
    assert weaklb("verify", release.folder, "--input", source).code == 0


@pytest.mark.parametrize(
    ("lines", "fault"),
    [
        ("nurse;care;*\nbaker;food;*", "line 3"),
        ("nurse;care;work;*\nsurgeon;care;art;*\nbaker;food;work;*", "line 2"),
        ("nurse;care;*\nsurgeon;care;*\nbaker;food;*\nnurse;food;*", "line 4"),
    ],
)
def test_a_faulty_tree_is_an_error_with_its_line(tmp_path, lines, fault):
    (tree := tmp_path / "jobs.csv").write_text(lines)
    error = refusal_of(
        table_of(tmp_path, "job nurse surgeon baker"), f"-B 3 --hierarchy job={tree}"
    )
    assert fault in error.lower() and "surgeon" not in error


def test_a_value_outside_the_levels_is_an_error_with_its_line(tmp_path):
    error = refusal_of(table_of(tmp_path, "level primary wizard master"), f"-B 3 {LEVELS}")
    assert "line 3" in error.lower() and "wizard" not in error


def test_each_column_is_as_precise_as_its_input(tmp_path):
    rows = "children,smoker,height 0,0,1.62 1,0,1.65 1,1,1.66 3,1,1.88 2,1,1.91 3,0,1.93"
    source, columns = table_of(tmp_path, rows), ["children", "smoker", "height"]
    release = release_of(source, "-B 3 --decimals input")
    assert published(release)[columns].agg(",".join, axis=1).tolist() == ["1,0,1.64", "3,1,1.91"]
    averaged = release_of(source, "-B 3", "averaged").run.err
    assert "--categorical" in averaged and "outlier" not in averaged
    finer = release_of(source, "-B 3 --decimals input --decimals smoker=1", "finer")
    assert published(finer)["smoker"].tolist() == ["0.3", "0.7"]


def test_zeros_stay_zeros(tmp_path):
    rows = "age,benefit 30,0 31,0 32,900 50,0 51,0 52,1000 70,0 71,0 72,1100"
    release = release_of(table_of(tmp_path, rows), "-B 3 --microdata --separate-zeros benefit")
    assert sorted(release.table("microdata")["benefit"]) == [0] * 6 + [1000] * 3
    zeros = release.report["utility"]["columns"]["benefit"]["zeros"]
    assert zeros == pytest.approx({"before": 2 / 3, "after": 2 / 3})


def test_a_top_code_is_read_as_its_cap(tmp_path):
    source = table_of(tmp_path, "age,stay 34,2 36,3 39,2 90+,12 90+,14 90+,13")
    assert release_of(source, "-B 3 --cap age=:90").table("representatives")["age"].max() == 90


def test_a_cap_comes_before_all_else(tmp_path):
    source = write_csv(tmp_path, pay=[*range(99), 10**9])
    release = release_of(source, "-B 2 --cap pay=10:98%")
    assert release.table("representatives")["pay"].agg(["min", "max"]).tolist() == [10, 97]


def test_one_rare_stratum_does_not_block_the_table(tmp_path):
    source = write_csv(tmp_path, pay=np.arange(11) % 7, unit=["a"] * 10 + ["b"])
    assert "--suppress" in refusal_of(source, "-B 5 --strata unit")
    assert "--suppress" in refusal_of(source, "-B 5 --strata unit --suppress 5%")
    release = release_of(source, "-B 5 --strata unit --suppress 1 --microdata")
    assert len(release.table("microdata")) == 10
    assert release.report["input"]["suppressed"] == 1
    assert release.report["input"]["suppressed_rows"] == {"stratum": [10]}


def test_only_records_with_a_reason_are_suppressed(tmp_path):
    pays = [*np.random.default_rng(0).uniform(1, 2, 30), 10**6]
    release = release_of(write_csv(tmp_path, pay=pays), "-B 5 --suppress 10")
    assert release.report["input"]["suppressed_rows"] == {"dominant": [30]}
    assert release.table("representatives")["pay"].max() < 2


def test_a_kept_column_that_singles_rows_out_is_named(tmp_path):
    source = write_csv(tmp_path, age=np.arange(20, 50) * 1.5, born=2000 - np.arange(30))
    warnings = release_of(source, "-B 5 --columns age --keep born").run.err
    assert "'born'" in warnings and "30 " in warnings


def test_regressions_move_by_what_least_squares_say(tmp_path):
    table = pd.DataFrame(random_columns(200)).eval("z = z + x")
    release = release_of(write_csv(tmp_path, **table), "-B 20 --microdata --effort fast")
    shifts, after = [], release.table("microdata")
    for outcome in table:
        others = [name for name in table if name != outcome]
        real, shown = (np.column_stack([own[others], np.ones(200)]) for own in (table, after))
        slopes, [residual], *_ = np.linalg.lstsq(real, table[outcome])
        errors = np.sqrt(residual / (200 - 3) * np.diag(np.linalg.inv(real.T @ real)))
        shifts += [*(abs(np.linalg.lstsq(shown, after[outcome])[0] - slopes) / errors)[:2]]
    assert release.report["utility"]["regressions"]["max_shift"] == pytest.approx(max(shifts))


def mixed(seed, rows=50):
    random = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "pay": (random.lognormal(0, 2, rows) * 10.0 ** random.integers(-4, 7)).round(6),
            "debt": random.integers(-2, 3, rows) * random.integers(0, 90, rows),
            "born": pd.Timestamp("1950") + pd.to_timedelta(random.integers(0, 20000, rows), "D"),
            "size": pd.Categorical(random.choice(list("SMLX"), rows), list("SMLX"), ordered=True),
            "zip": random.choice(["02138", "02139", "02541", "94110"], rows),
            "job": random.choice(list("abc"), rows),
        }
    )
    return table.assign(pay=table["pay"].mask(random.random(rows) < 0.1))


@settings(max_examples=25)
@given(st.integers(0, 999), st.sampled_from(MODES), st.sampled_from([None, 0.3, 7, 1e-3]))
def test_every_range_contains_its_members(seed, mode, step):
    table, options = mixed(seed), {"hierarchy": {"zip": "prefix"}, "missing": "keep"}
    options |= {"step": {"pay": step} if step else {}, "columns": list(table), "effort": "fast"}
    release = anonymize(table, min_size=3, mode=mode, ranges=True, **options)
    links = release.assignments
    real = table.iloc[links["row"]].reset_index(drop=True)
    shown = release.representatives.iloc[links["cluster_id"]].reset_index(drop=True)
    for name in ("pay", "debt", "born", "size"):
        low, high = (shown[f"{name}_{end}"] for end in ("low", "high"))
        low, high = (end if name == "debt" else end.astype(real[name].dtype) for end in (low, high))
        assert (((low <= real[name]) & (real[name] <= high)) | low.isna()).all()
        assert low.notna().any() and low[real[name].isna()].isna().all()
    assert ((shown["job"] == real["job"]) | (shown["job"] == "*")).all()
    assert all(map(str.startswith, real["zip"], shown["zip"].str.rstrip("*")))
    assert release.report["proven_factor"] is None


@pytest.mark.parametrize(
    ("options", "column", "forged"),
    [
        ("--ranges", "age_high", "31"),
        ("--hierarchy zip=prefix", "zip", "0213*"),
        ("--categories common --categorical zip", "zip", "02138"),
    ],
)
def test_verify_finds_a_cell_that_is_false_of_a_member(tmp_path, options, column, forged):
    source = table_of(tmp_path, ZIPS)
    release = release_of(source, f"-B 4 --columns zip,age {options}")
    table = published(release)
    table.loc[0, column] = forged
    table.to_csv(release.folder / "public/representatives.csv", index=False)
    verified = weaklb("verify", release.folder, "--input", source)
    assert verified.code and "every member" in verified.err


def test_a_percentile_cap_is_nobodys_value(tmp_path):
    pay = np.random.default_rng(0).lognormal(10, 1, 1000).round(2)
    release = release_of(write_csv(tmp_path, pay=pay), "-B 5 --cap pay=1%:99% --effort fast")
    low, high = release.table("representatives")["pay"].agg(["min", "max"])
    assert not np.isin([low, high], pay).any()
    assert 10 <= (pay < low).sum() <= 15 and 10 <= (pay > high).sum() <= 15


@pytest.mark.parametrize("cap", ["born=1930:", "pay=:1990-01-01"])
def test_a_cap_has_the_type_of_its_column(tmp_path, cap):
    source = table_of(tmp_path, "born,pay 1925-01-01,1 1940-01-02,2 1950-01-03,3")
    failed = weaklb("anonymize", source, "-B", 3, "--columns", "born,pay", "--cap", cap)
    assert failed.code == 2 and "--cap of" in failed.err


def test_ranges_are_described_truly(tmp_path):
    source = table_of(tmp_path, "pay 10 20 30 80 90 5000")
    release = release_of(source, "-B 3 --mode strict --ranges --cap pay=:100 --describe")
    assert release.report["risk"]["equal_to_record"] == 0
    assert "high ones were capped" in (release.folder / "public/datapackage.json").read_text()


def test_a_filled_range_does_not_show_the_value_that_it_hides(tmp_path):
    source = table_of(tmp_path, "age,award 21,100 22,110 24,120 40,187345 41, 45, 60, 61, 65,")
    release = release_of(source, "-B 3 --mode strict --ranges --step award=5")
    assert release.table("representatives")["award_high"].max() == 200_000


def test_a_person_dominates_with_all_their_rows(tmp_path):
    pay = [*np.linspace(25, 35, 40), 90_000, 91_000]
    source = write_csv(tmp_path, id=[*map(str, range(40)), "Z", "Z"], pay=pay)
    release = release_of(source, "-B 3 --mode strict --id-column id --suppress 2")
    assert release.report["input"]["suppressed_rows"] == {"dominant": [40, 41]}


def test_a_column_of_blanks_alone_goes_into_a_workbook(tmp_path):
    source = table_of(tmp_path, "age,award 21, 22, 24, 40,187345 41, 45, 60, 61, 65,")
    made = weaklb(
        "anonymize",
        source,
        "-B",
        3,
        "--missing",
        "keep",
        "--format",
        "xlsx",
        "-o",
        tmp_path / "out",
    )
    assert made.code == 0, made.err


def test_ranges_keep_to_the_decimals(tmp_path):
    source = table_of(tmp_path, "n,x,same 1,1.62,2.5 2,1.65,2.5 4,1.71,2.5")
    options = "-B 3 --ranges --decimals input --decimals x=1 --decimals same=0"
    ends = published(release_of(source, options)).iloc[0, 2:].tolist()
    assert ends == ["1", "4", "1.6", "1.8", "2", "3"]
    failed = weaklb("anonymize", source, "-B", 3, "--step", "x=0.25", "--decimals", 1)
    assert failed.code == 2 and "finer" in failed.err
