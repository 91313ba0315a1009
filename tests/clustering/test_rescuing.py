"""With common categories, a value that B people have is published at least once."""

import numpy as np
import pandas as pd
import pytest

from tests.instances import MODES
from weaklb_cli import anonymize
from weaklb_cli.clustering import solve


def scattered(seed, rows=240):
    """Five people of each rare job, whom every other column draws apart."""
    random = np.random.default_rng(seed)
    table = pd.DataFrame({name: random.choice(list("uvw"), rows) for name in "abc"})
    table["job"] = [*np.repeat(["pilot", "diver", "judge"], 5), *["clerk"] * (rows - 15)]
    return table.assign(x=random.normal(size=rows), ill=np.arange(rows) % 2)


def jobs_of(table, **options):
    """`anonymize` fails unless its release keeps every rule."""
    usual = {"min_size": 5, "categories": "common", "effort": "fast", "column_weight": {"job": 0.1}}
    result = anonymize(table, **usual | {"columns": [*"abcx", "job"]} | options)
    return set(result.representatives["job"]) - {"clerk", "*"}, result


def test_the_search_alone_would_lose_them(monkeypatch):
    monkeypatch.setattr(solve, "rescued", lambda problem, solution, *_: solution)
    assert jobs_of(scattered(0))[0] == set()


@pytest.mark.parametrize("effort", ["none", "fast"])
@pytest.mark.parametrize("mode", MODES)
def test_every_minority_is_published(mode, effort):
    jobs, result = jobs_of(scattered(MODES.index(mode)), mode=mode, effort=effort)
    assert jobs == {"pilot", "diver", "judge"}
    assert not any(own.get("vanished") for own in result.report["utility"]["columns"].values())


def test_a_minority_that_would_break_a_rule_is_not():
    table = scattered(0).assign(who=np.arange(240))
    table.loc[table["job"] == "pilot", "ill"] = 1
    table.loc[5, "who"] = 6
    assert jobs_of(table, sensitive="ill", min_diversity=2, id_column="who")[0] == {"judge"}


def test_a_group_grows_until_it_meets_the_rules():
    table = scattered(0).replace({"diver": "pilot", "judge": "pilot"})
    table.loc[:14, "ill"] = [0] * 14 + [1]
    assert jobs_of(table, sensitive="ill", min_diversity=2)[0] == {"pilot"}


def test_zeros_are_not_mixed_for_a_minority():
    table = scattered(0)
    table.loc[[0, 1, *range(5, 10), *range(100, 150)], "x"] = 0
    jobs, result = jobs_of(table, separate_zeros=["x"], microdata=True)
    assert jobs == {"diver", "judge"}
    assert (result.microdata["x"] == 0).sum() == 57


def test_the_stratum_with_enough_of_a_minority_publishes_it():
    table = scattered(0).assign(site=np.arange(240) // 120)
    table.loc[230:232, "job"] = "pilot"
    assert jobs_of(table, strata=["site"])[0] == {"pilot", "diver", "judge"}


def test_the_only_cluster_with_real_values_stays():
    rows = np.arange(40)
    table = pd.DataFrame({"x": 10 * rows, "pay": np.where(rows < 5, rows + 1, np.nan)})
    table["job"] = np.where(np.isin(rows, [0, 12, 20, 28, 36]), "pilot", "clerk")
    published = jobs_of(table, columns=list(table), mode="strict")[1].representatives
    assert published["pay"].tolist() == pytest.approx([3] * len(published))


@pytest.mark.parametrize("seed", range(35, 60))
def test_no_shared_record_is_newly_exposed(seed, monkeypatch):
    random = np.random.default_rng(seed)
    clumps = random.normal(size=60) / 20 + random.integers(0, 15, 60)
    table = pd.DataFrame({"x": clumps, "job": random.choice(list("abcdefgh"), 60)})
    options = {"columns": list(table), "mode": MODES[seed % 3], "column_weight": {"job": 0.02}}

    def is_open():
        return jobs_of(table, **options)[1].report["risk"]["open_to_differencing"]

    with_rescue = is_open()
    monkeypatch.setattr(solve, "rescued", lambda problem, solution, *_: solution)
    assert with_rescue <= is_open()


def test_k_comes_first():
    assert jobs_of(scattered(0), max_clusters=4)[1].report["clusters"] <= 4


@pytest.mark.parametrize("seed", range(40))
def test_on_tiny_tables_no_value_is_lost_and_no_rule_broken(seed, monkeypatch):
    random = np.random.default_rng(seed)
    rows, mode = random.integers(6, 30), MODES[seed % len(MODES)]
    table = pd.DataFrame(random.integers(0, 4, (rows, 5)), columns=[*"abc", "x", "ill"])
    table.loc[:1, "ill"] = [0, 1]
    options = {"min_size": 3, "mode": mode, "columns": [*"abcx"], "categorical": [*"abc"]}
    options |= {"categories": "common", "effort": "fast", "sensitive": "ill"}
    options |= [{}, {"min_diversity": 2}, {"separate_zeros": "x"}, {"max_clusters": 4}][seed % 4]

    def shown():
        published = anonymize(table, **options).representatives
        return {(name, value) for name in "abc" for value in published[name] if value != "*"}

    with_rescue = shown()
    monkeypatch.setattr(solve, "rescued", lambda problem, solution, *_: solution)
    assert with_rescue >= shown()
