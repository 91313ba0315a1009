from dataclasses import replace

import numpy as np
import pytest

from tests.command import release_of
from tests.distributed.tables import clumps, cut, write_parquet
from tests.instances import MODES, instance
from tests.oracle import all_costs, optimum
from weaklb_cli.clustering.problem import Settings
from weaklb_cli.clustering.solve import solve
from weaklb_cli.distributed import cells, cuts
from weaklb_cli.geometry.space import coordinate_space
from weaklb_cli.options import Options
from weaklb_cli.pipeline import read_features
from weaklb_cli.posing import problem_of
from weaklb_cli.tables import pieces

METRICS = ("euclidean", "manhattan", "haversine", "categories")


@pytest.mark.parametrize("values", [1, 2, 10, 10**6])
def test_cells_are_even_however_many_rows_are_identical(values):
    points = np.random.default_rng(0).integers(values, size=(100_000, 2)).astype(float)
    _, members = cut(coordinate_space(points, squared=True), 200, sample=slice(None, None, 25))
    assert 2500 < min(map(len, members)) <= max(map(len, members)) < 8000


def test_a_few_identical_rows_stay_together():
    points = np.random.default_rng(0).normal(size=(200, 2)).repeat(7, axis=0)
    _, members = cut(coordinate_space(points, squared=True), 100)
    assert len(members) > 10
    assert all(len(rows) % 7 == 0 for rows in members)


@pytest.mark.parametrize("seed", range(40))
def test_cells_are_large_enough_and_no_outsider_is_nearer_than_the_border(seed):
    space, least = instance(seed, size=60, metric=METRICS[seed % 4]).space, 1 + seed % 13
    region, members = cut(space, 3, least, slice(None, None, 3))
    assert len(members) > 1 and min(map(len, members)) >= least
    for cell, rows in enumerate(members):
        outside = np.delete(all_costs(space)[rows], rows, axis=1).min(axis=1)
        assert (cuts.border_costs(region, cell, space.take(rows)) <= outside * (1 + 1e-12)).all()


@pytest.mark.parametrize("seed", range(40))
def test_the_cells_shares_add_up_to_at_most_the_optimum(seed):
    mode, is_free = MODES[seed // 8], seed % 3 == 0
    size = (7 if mode == "fractional" else 9) if is_free else 14
    problem = instance(seed, mode=mode, size=size, metric=METRICS[seed % 4], free_centers=is_free)
    problem = replace(problem, min_sizes=np.full(size, 2 + seed % 2))
    region, members = cut(problem.space, 4, problem.min_sizes[0])
    total = 0.0
    for cell, rows in enumerate(members):
        part = problem.take(rows)
        part = replace(part, borders=cuts.border_costs(region, cell, part.space))
        total += solve(part, Settings(effort="none")).bound.value
    assert total <= optimum(problem) * (1 + 1e-9)


@pytest.mark.parametrize("options", ["-B 3", "-B 2 -k 2 --centers records --objective median"])
def test_a_clusters_bound_against_the_optimum(tmp_path, scheduler, monkeypatch, options):
    monkeypatch.setattr(pieces, "TASK_ROWS", 3)
    monkeypatch.setattr(cells, "LEAST_CLUSTERS_PER_CELL", 1)
    source = write_parquet(tmp_path, clumps(10))
    report = release_of(source, f"{options} --effort none --scheduler {scheduler}").report
    resolved = Options.from_parameters(report["parameters"])
    best = optimum(problem_of(read_features(source, resolved), resolved))
    assert "borders" in report["lower_bound_method"]
    assert 0 < report["lower_bound"] <= best <= report["cost"] * (1 + 1e-9)
