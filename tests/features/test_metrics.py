import numpy as np
import pandas as pd
import pytest

from tests.inputs import features_of, mean_of, records_of, refusal, saved, warns
from weaklb_cli.features import matrix
from weaklb_cli.geometry.space import cost_matrix
from weaklb_cli.workers import Workers

LINE = np.abs(np.subtract.outer([0, 1, 3, 7], [0, 1, 3, 7]))


@pytest.mark.parametrize("west", [-179.9, 180.1])
def test_a_center_across_the_date_line_lies_near_it(west):
    features = features_of({"lat": [0, 0, 0], "lon": [179.9, west, 179.8]}, metric="haversine")
    assert mean_of(features) == pytest.approx({"lat": 0, "lon": 179.9333}, abs=1e-4)
    assert mean_of(features, [1, 1, 1]) == {"lat": 0, "lon": west}
    kilometres = cost_matrix(features.space(), features.space().points)[0, 1] ** 0.5
    assert kilometres == pytest.approx(22.24, abs=0.01)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"a": [0, 91], "b": [0, 0]}, "row 1 (counting from 0), column 'a': a latitude"),
        ({"a": [0, 1], "b": [-181, 0]}, "a longitude"),
        ({"longitude": [10, 11], "latitude": [50, 51]}, "--columns latitude,longitude"),
        ({"a": [0, 1], "b": [0, 1], "c": [0, 1]}, "two numeric columns"),
    ],
)
def test_what_is_no_place_is_refused(columns, words):
    assert words in refusal(columns, metric="haversine")


@pytest.mark.parametrize("kind", [int, float])
@pytest.mark.parametrize("layout", [{"index": False}, {}, {"index": False, "header": False}])
def test_a_matrix_reads_as_pandas_writes_it(tmp_path, kind, layout):
    path = saved(tmp_path, pd.DataFrame(LINE.astype(kind)).to_csv(**layout))
    features = features_of(path, metric="precomputed")
    assert np.array_equal(features.space().matrix, LINE)
    assert records_of(features) == {"center_row": [0, 1, 2, 3]}
    assert features.outline.is_metric
    assert bool(features.outline.warnings) == ("header" in layout)


def test_a_matrix_may_have_columns_in_other_roles():
    frame = pd.DataFrame(LINE).assign(who=list("abcd"), least=[1, 2, 2, 3])
    features = features_of(frame, metric="precomputed", id_column="who", min_size_column="least")
    assert (features.ids.to_pylist(), list(features.min_sizes)) == (list("abcd"), [1, 2, 2, 3])


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("0,1\n1,0\n2,2", "3 rows and 2 columns"),
        ("0,1\n2,0", "line 3, column 'a': the distance differs"),
        ("0,-1\n-1,0", "line 2, column 'b': the distance is negative"),
        ("0,1\n1,5", "line 3, column 'b': a record's distance to itself"),
        ("0,\n1,0", "line 2, column 'b': the distance is missing"),
        ("0,inf\ninf,0", "infinite"),
        ("0,1e200\n1e200,0", "other units"),
    ],
)
def test_what_is_no_matrix_of_distances_is_refused(tmp_path, rows, words):
    assert words in refusal(saved(tmp_path, f"a,b\n{rows}\n"), metric="precomputed")


@pytest.mark.parametrize("seed", range(30))
def test_the_triangle_check_agrees_with_trying_every_triple(seed):
    generator = np.random.default_rng(seed)
    upper = np.triu(generator.integers(10, 20, (40, 40)), 1).astype(float)
    upper[tuple(sorted(generator.choice(40, 2, replace=False)))] = generator.integers(19, 25)
    distances = upper + upper.T
    holds = (distances[:, None, :] + distances[None, :, :] >= distances[:, :, None]).all()
    assert (matrix.triangle_warning(distances, Workers()) is None) == holds


def test_no_factor_is_claimed_for_a_matrix_too_large_to_check(monkeypatch):
    monkeypatch.setattr(matrix, "MOST_CHECKED_ROWS", 3)
    features = features_of(pd.DataFrame(LINE), metric="precomputed")
    assert not features.outline.is_metric and warns(features, "not checked")
