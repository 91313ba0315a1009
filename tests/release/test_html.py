import datetime
import json
import os
import re
import shutil
import subprocess
from collections import Counter
from html import unescape

import numpy as np
import pytest

from tests.audit.releases import in_threes, made
from weaklb_cli.release.html import render_html
from weaklb_cli.release.html.axes import Axis
from weaklb_cli.release.html.distributions import Bar, histogram, weight_bars

PLAIN = {"x": [10, 11, 15, 20, 21, 25]}
SCRIPT = "</title></svg><script>document.body.id='ran'</script>"
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def page(*arguments, **options):
    release = made(*arguments, **options)
    return render_html(release.report, release.features, release.contents)


def words(html):
    return " ".join(re.sub(r"(?s)<style>.*</style>|<[^>]*>", " ", html).split())


def page_with_markup():
    job = f"{SCRIPT}job"
    columns = {SCRIPT: [1, 2, 90], job: [SCRIPT, SCRIPT, "b"], f"{SCRIPT}unused": list("abc")}
    return page(columns, [[0, 1, 2]], {SCRIPT: [31], job: [SCRIPT]}, columns=[SCRIPT, job])


def test_the_verdict_comes_first_and_the_page_is_private():
    html = page(PLAIN, in_threes(6))
    sections = re.findall(r'<section id="(\w+)"', html)
    assert sections == ["verdict", "records", "columns", "sizes", "cost", "risks", "release"]
    assert "Private. Do not publish" in html
    assert "with no warnings Every representative stands for at least 3 records." in words(html)
    assert "2.00×" in html  # noqa: RUF001


def test_every_warning_is_in_the_verdict():
    release = made(PLAIN, [[0, 1, 2, 3], [3, 4, 5]])
    release = release.with_report(warnings=["Mind the gap.", *release.warnings])
    html = render_html(release.report, release.features, release.contents)
    verdict = words(html.partition('<section id="records"')[0])
    assert "2 warnings" in verdict
    assert all(verdict.count(warning) == 1 for warning in release.report["warnings"])


def test_columns_with_a_private_role_count_as_never_published():
    columns = PLAIN | {"who": list("uvwxyz"), "ill": list("ababab"), "note": list("aaaaaa")}
    roles = {"id_column": "who", "sensitive": "ILL"}
    assert "Never published who, ILL, note " in words(page(columns, in_threes(6), **roles))
    kept = page(columns, in_threes(6), keep="ill", **roles)
    assert "Never published who, note " in words(kept)


def test_markup_stays_text_and_nothing_is_fetched():
    html = page_with_markup()
    assert "&lt;script&gt;" in html
    assert not re.search(r"<script|<link|<img|href=|src=|url\(|@import|https?:", html)


DAYS = [datetime.date(2020, 1, day) for day in (1, 2, 4)]
TIMES = [datetime.datetime(2020, 1, 1, 8, minute) for minute in (1, 2, 9)]


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"x": [0.1] * 3, "y": [0] * 3}, {}),
        ({"x": [1e150, 2e150, 7e150], "y": [1e-150, 2e-150, 7e-150]}, {}),
        ({"x": [1e16, 1e16 + 2, 1e16 + 8]}, {}),
        ({"day": DAYS, "time": TIMES}, {"columns": ["day", "time"]}),
        ({"job": ["a", "a", None]}, {"columns": ["job"], "shown": {"job": ["a"]}}),
        ({"a": [0, 2, 3], "b": [2, 0, 4], "c": [3, 4, 0]}, {"metric": "precomputed", "shown": [0]}),
        ({"lat": [0, 1, 2], "lon": [179, 180, -179]}, {"metric": "haversine"}),
        ({"x": [1, 2, 4], "b": [3] * 3}, {"min_size_column": "b", "shown": [0], "beta": 0.5}),
        ({"x": [1, 2, 4], "ill": list("aab")}, {"sensitive": "ill", "keep": ["ill"]}),
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_unusual_tables_give_finite_charts(columns, options):
    html = page(columns, [[0, 1, 2]], **options)
    assert "at least 3 records" in html
    assert not re.search(r"(?<![a-z])(nan|inf|None)(?![a-z])", html)


def test_a_long_table_is_sampled_and_the_page_says_so():
    x, y = np.random.default_rng(0).normal(size=(2, 12_000))
    html = page({"x": x, "y": y}, in_threes(12_000))
    assert "A sample of 3,000 of the 12,000 records" in words(html)
    assert len(html.encode()) < 200_000


def test_a_wide_table_with_long_names_stays_small():
    values = np.random.default_rng(0).normal(size=(300, 6))
    html = page({f"{place}" + "<" * 200: own for place, own in enumerate(values)}, in_threes(6))
    assert "These 24 of 300 columns" in words(html)
    assert len(html.encode()) < 200_000


@pytest.mark.parametrize(
    ("axis", "labels"),
    [
        (Axis("", -0.05, 1.05), ["0", "0.5", "1.0"]),
        (Axis("", 1950, 2020), ["1960", "1980", "2000", "2020"]),
        (Axis("", 5_000, 160_000), ["50k", "100k", "150k"]),
        (Axis("", -100, 8_000, is_date=True), ["1970", "1975", "1980", "1985", "1990"]),
        (Axis("", -9, 400, is_date=True), ["1970-01", "1970-07", "1971-01"]),
    ],
)
def test_ticks_are_round(axis, labels):
    assert [tick.label for tick in axis.ticks(5)] == labels


def test_histograms_count_published_values_by_weight():
    column = made(PLAIN, in_threes(6)).features.encoding.columns[0]
    chart = histogram(column, np.array([0.0, 0, 1, 2]), np.array([0.0, 2]), np.array([3.0, 1]))
    assert chart.before == pytest.approx([2 / 3, 1 / 3, 1 / 3])
    assert chart.after == pytest.approx([1, 0, 1 / 3])


def test_a_long_tail_of_weights_shares_one_bar():
    bars = weight_bars(Counter({3.0: 200, 4.5: 100, 1e6: 1}))
    assert bars == [Bar("3", 200), Bar("4", 100), Bar("5 or more", 1)]


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_in_a_browser(tmp_path):
    """Without the page's security policy, so that the escaping is tested alone."""
    # The probe sets the width itself, because the window may get its size only later.
    probe = """<script>document.body.style.width = "500px"; document.title = JSON.stringify([
        document.scripts.length,
        document.body.id,
        document.querySelector("#columns h3").textContent,
        [...document.querySelectorAll("svg")].filter(chart => chart.getBBox().width > 100).length,
        document.body.scrollWidth,
    ])</script>"""
    html = re.sub(r'<meta http-equiv="Content-Security-Policy"[^>]*>', "", page_with_markup())
    (tmp_path / "report.html").write_text(html + probe, encoding="utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += (
        " disable-component-update disable-sync disable-dev-shm-usage dump-dom window-size=500,900"
    )
    flags += " no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = [CHROMIUM, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path}/p"]
    command.append((tmp_path / "report.html").as_uri())
    # Not into a pipe, which a helper process that outlives the browser would hold open.
    with (tmp_path / "shown.html").open("w") as output:
        subprocess.run(command, stdout=output, timeout=600)
    shown = (tmp_path / "shown.html").read_text(encoding="utf-8")
    found = json.loads(unescape(re.search("<title>(.*?)</title>", shown)[1]))
    assert found == [1, "", SCRIPT, 3, 500]
