"""Releases from a real cluster. `release_of` has one machine verify each against its input."""

import numpy as np
import pandas as pd
import pytest

from tests.command import files_in, release_of, weaklb
from tests.distributed.tables import ROWS, TASK_ROWS, clumps, people, with_outliers, write_parquet
from weaklb_cli import anonymize
from weaklb_cli.audit.case import IN_ONE_PIECE, Case, Input
from weaklb_cli.audit.checklist import MEASURES, examine
from weaklb_cli.audit.verify import open_contents
from weaklb_cli.options import Options
from weaklb_cli.pipeline import read_features
from weaklb_cli.runner import Runner

PEOPLE = "--columns age,pay,born,job --id-column person"


def on_cluster(source, scheduler, options):
    return release_of(source, f"--scheduler {scheduler} --effort fast {options}")


def audit_on_one_machine(source, release):
    """The outline, and the figures of the audit in one piece."""
    options = Options.from_parameters(release.report["parameters"])
    features, described = read_features(source, options), release.report["input"]
    contents = open_contents(release.folder, described, options, IN_ONE_PIECE)
    case = Case(options, described, contents, Input.of(features))
    return features.outline, examine(case, MEASURES, Runner()).figures


def flat(figures, path=()):
    if isinstance(figures, list):
        figures = dict(enumerate(figures))
    if not isinstance(figures, dict):
        return {path: figures}
    return {at: own for key in figures for at, own in flat(figures[key], (*path, key)).items()}


@pytest.mark.parametrize(
    "options",
    [
        f"-B 4 {PEOPLE}",
        f"-B 4 {PEOPLE} --epsilon 1/3 --decimals 0 --centers records --missing drop",
        f"-B 30 {PEOPLE} -k 5 --metric manhattan",
        "-B 6 --beta 0.5 --columns age,pay --scale range --column-weight pay=3 -k 150",
        f"-B 3 {PEOPLE} --missing keep --strata ward --keep ill,note --sensitive ill "
        "--min-diversity 2",
        "-B 3 --columns age,pay --person-column person --strata ward -k 40 --sensitive note",
        "-B 4 --columns age,pay --centers records --microdata",
    ],
)
def test_input_and_risk_are_those_that_one_machine_finds(tmp_path, scheduler, options):
    source = write_parquet(tmp_path, people())
    release = on_cluster(source, scheduler, options)
    (outline, figures), report = audit_on_one_machine(source, release), release.report
    assert report["input"] == outline.description
    for key in ("risk", "utility"):
        assert flat(report[key]) == {
            at: pytest.approx(own, 1e-6, abs=1e-9) if isinstance(own, float) else own
            for at, own in flat(figures[key]).items()
        }
    assert report["warnings"][: len(outline.warnings)] == outline.warnings
    assert report["proven_factor"] is None
    assert "charts are from a sample" in (release.folder / "private/report.html").read_text()


def test_a_table_of_one_cell_is_solved_and_measured_as_on_one_machine(tmp_path, scheduler):
    source = write_parquet(tmp_path, clumps(60))
    spread = on_cluster(source, scheduler, "-B 3 -k 9").report
    alone = release_of(source, "-B 3 -k 9 --effort fast", "alone").report
    for key in ("cost", "lower_bound", "clusters", "proven_factor"):
        assert spread[key] == pytest.approx(alone[key])
    assert spread["utility"]["il1s"] == pytest.approx(alone["utility"]["il1s"])
    assert spread["utility"]["sampled_records"] is None


@pytest.mark.parametrize("options", ["-B 50", "-B 5 -k 6 --centers records --objective median"])
def test_the_cost_is_near_one_machines(tmp_path, scheduler, options):
    source = write_parquet(tmp_path, clumps())
    spread = on_cluster(source, scheduler, options).report
    alone = release_of(source, f"{options} --effort fast", "alone").report
    assert 0 < spread["lower_bound"] <= alone["cost"]
    assert spread["cost"] <= 1.1 * alone["cost"]
    assert spread["stages"][-1]["cost"] == pytest.approx(spread["cost"])
    assert "-k" not in options or "nesting" in [stage["name"] for stage in spread["stages"]]


def test_outliers_that_the_cuts_part_meet_in_a_seam_within_k(tmp_path, scheduler):
    release = on_cluster(write_parquet(tmp_path, with_outliers()), scheduler, "-B 5 -k 250")
    report = release.report
    assert release.table("representatives")["y"].max() == pytest.approx(30)
    assert report["clusters"] <= 250
    assert report["stages"][-1]["name"] == "seams"
    assert report["stages"][-1]["cost"] == pytest.approx(report["cost"])


def test_identical_rows_of_many_cells_become_one_representative(tmp_path, scheduler):
    frame = clumps(5 * TASK_ROWS)
    frame[200:] = 0.1
    release = on_cluster(write_parquet(tmp_path, frame), scheduler, "-B 5 --mode weak")
    heaviest = release.table("representatives").sort_values("cluster_weight").iloc[-1]
    assert (heaviest["x"], heaviest["y"]) == (0.1, 0.1)
    assert heaviest["cluster_weight"] > 4 * TASK_ROWS


def test_a_folder_of_uneven_files_with_places(tmp_path, scheduler):
    frame = clumps().rename(columns={"x": "lat", "y": "lon"}).assign(empty=np.nan)
    frame.loc[:9, "lat"] = np.nan
    for number, part in enumerate([frame[:10], frame[:0], frame[10:1200], frame[1200:]]):
        (tmp_path / f"table/wave={number}").mkdir(parents=True)
        part = part.astype({"lon": "float32"}) if number == 3 else part
        part[part.columns[:: -1 if number else 1]].to_parquet(tmp_path / f"table/wave={number}/a")
    release = on_cluster(tmp_path / "table", scheduler, "-B 5 --metric haversine --missing drop")
    assert (
        release.report["input"] == audit_on_one_machine(tmp_path / "table", release)[0].description
    )
    assert release.table("assignments")["row"].unique().tolist() == list(range(10, ROWS))


def test_python_and_force(tmp_path, scheduler):
    source, folder = write_parquet(tmp_path, clumps()), tmp_path / "release"
    result = anonymize(source, min_size=3, effort="none", scheduler=scheduler, output=folder)
    assert len(list(folder.glob("public/representatives.parquet/*"))) > 1
    assert result.representatives.equals(pd.read_parquet(folder / "public/representatives.parquet"))

    stray = folder / "private/assignments.parquet/mine.parquet"
    stray.touch()
    assert "did not write" in weaklb("anonymize", source, "-B", 3, "-o", folder, "--force").err
    stray.unlink()
    release_of(source, "-B 3 --effort none --force")
    assert list(files_in(folder / "public")) == ["representatives.parquet"]
    assert sorted(tmp_path.iterdir()) == [folder, source]


@pytest.mark.parametrize(
    "options",
    [
        "--columns age,pay,born,job --ranges --hierarchy job=prefix --cap pay=:99% --missing keep",
        "--columns age,pay,job --categories common --separate-zeros pay --suppress 1% --microdata",
        "--columns age,pay --weight-column w --min-population 30 --sensitive ill --t-closeness 0.3",
    ],
)
def test_columns_and_weights_verify_on_the_cluster_too(tmp_path, scheduler, options):
    frame = people()
    source = write_parquet(tmp_path, frame.assign(w=1.0 + np.arange(len(frame)) % 9))
    release = on_cluster(source, scheduler, f"-B 4 {options}")
    verifying = "verify", release.folder, "--input", source, "--scheduler", scheduler
    assert weaklb(*verifying).code == 0
    release.claim(min_size=40)
    assert weaklb(*verifying).code == 1
