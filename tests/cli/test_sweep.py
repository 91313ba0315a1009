import json

import pytest

from tests.command import release_of, weaklb
from weaklb_cli import pipeline


def test_each_setting_has_the_figures_of_its_own_run(table):
    swept = weaklb(
        "sweep", table, "-B", "3,6", "--mode", "strict,fractional", "--epsilon", 0.25, "--json"
    )
    results = json.loads(swept.out)
    assert [(result["min_size"], result["mode"], result["epsilon"]) for result in results] == [
        (3, "strict", None),
        (3, "fractional", 0.25),
        (6, "strict", None),
        (6, "fractional", 0.25),
    ]
    report = release_of(table, "-B 6 --epsilon 0.25").report
    for key in ("clusters", "cost", "ratio", "information_loss", "risk", "utility"):
        assert results[-1][key] == report[key]


def test_the_table_comes_from_one_reading_and_nothing_is_written(table, monkeypatch):
    readings, read_table = [], pipeline.read_table
    monkeypatch.setattr(
        pipeline, "read_table", lambda *given: readings.append(1) or read_table(*given)
    )
    monkeypatch.chdir(table.parent)
    lines = weaklb("sweep", table, "-B", "3, 5,10", "--sensitive", "z").out.splitlines()
    assert [line.split()[:2] for line in lines] == [
        ["B", "Mode"],
        ["3", "2-weak"],
        ["5", "2-weak"],
        ["10", "2-weak"],
    ]
    assert {"Loss", "Linkage", "l", "t"} <= set(lines[0].split())
    assert readings == [1]
    assert list(table.parent.iterdir()) == [table]


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ("", 2),
        ("-B 3,x", 2),
        ("-B 3 --mode strict --epsilon 0.1", 2),
        ("-B 3 --mode strict,weak --microdata", 2),
        ("-B 3 -o folder", 2),
        ("-B 3,1000", 1),
    ],
)
def test_refusals(table, options, code):
    failed = weaklb("sweep", table, *options.split())
    assert (failed.code, failed.out) == (code, "")
