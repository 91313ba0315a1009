import numpy as np
import pytest
from pytest import approx

from tests.audit.releases import in_threes, made
from weaklb_cli.audit.case import Case, Input
from weaklb_cli.audit.checklist import examine
from weaklb_cli.audit.checks import linkage
from weaklb_cli.audit.findings.risk import risk_findings
from weaklb_cli.geometry.space import cost_matrix
from weaklb_cli.options import Options
from weaklb_cli.runner import Runner


@pytest.mark.parametrize(
    ("values", "linked"),
    [
        ([10, 11, 15, 20, 21, 25], 2),  # The means 12 and 22 lead to 11 and 21.
        ([10, 11, 15, 12, 20, 28], 1),  # The mean 12 leads to a stranger.
        ([10, 11, 15, 13, 20, 27], 1.5),  # 11 and the stranger 13 tie.
        ([5, 5, 5, 5, 5, 20], 3 / 5 + 2 / 5),  # Both means lead to the same five 5s.
    ],
)
def test_ties_share_the_credit(values, linked):
    found = made({"x": values}, in_threes(6)).risk["linkage"]
    assert (found["linked_records"], found["rate"]) == approx((linked, linked / 6))
    assert not found["sampled"]


def test_the_attacker_knows_the_stratum():
    columns = {"x": [10, 11, 15, 12, 20, 28], "sex": list("fffmmm")}
    assert made(columns, in_threes(6), strata=["sex"]).risk["linkage"]["linked_records"] == 2


def by_brute_force(release):
    space, table = release.features.space(), release.contents.assignments
    centers = release.features.encoding.encode(release.contents.representatives)
    distances = cost_matrix(space._replace(squared=False), centers)
    nearest = distances <= distances.min(axis=1, keepdims=True) * (1 + 1e-9)
    clusters, rows = table["cluster_id"].to_numpy(), table["row"].to_numpy()
    return (nearest[clusters, rows] / nearest.sum(axis=1)[clusters]).sum()


def random_table(seed, width, size=450):
    """Few values, so many ties, sorted so that neighbouring rows are alike."""
    values = np.random.default_rng(seed).integers(0, 9, (width, size))
    return {f"c{place}": own for place, own in enumerate(values[:, np.lexsort(values[::-1])])}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("width", [2, 3, 15])
@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
def test_against_brute_force(seed, width, metric):
    release = made(random_table(seed, width), in_threes(450), metric=metric)
    assert release.risk["linkage"]["linked_records"] == approx(by_brute_force(release))


def test_categories_against_brute_force():
    table = random_table(0, 4)
    shown = {name: values[1::3] + (name == "c3") / 2 for name, values in table.items()}
    shown |= {name: table[name][::3] for name in ("c0", "c1")}
    release = made(
        table, in_threes(450), shown, categorical=["c0", "c1"], column_weight={"c1": 0.1}
    )
    assert release.risk["linkage"]["linked_records"] == approx(by_brute_force(release))


def test_places_against_brute_force():
    table = random_table(0, 2)
    shown = {name: values[::3] + 0.5 for name, values in table.items()}
    release = made(table, in_threes(450), shown, metric="haversine")
    assert release.risk["linkage"]["linked_records"] == approx(by_brute_force(release))


def test_a_matrix_against_brute_force():
    places = np.random.default_rng(0).integers(0, 9, 30)
    matrix = {f"c{row}": np.abs(places - place) for row, place in enumerate(places)}
    release = made(matrix, in_threes(30), range(0, 30, 3), metric="precomputed")
    assert release.risk["linkage"]["linked_records"] == approx(by_brute_force(release))


def test_a_large_table_is_sampled_repeatably_and_says_so(monkeypatch):
    monkeypatch.setattr(linkage, "WORK_LIMIT", 0)
    release, again = (made(random_table(0, 5, 3000), in_threes(3000)) for _ in range(2))
    found = release.risk["linkage"]
    assert found == again.risk["linkage"]
    assert (found["sampled"], found["clusters_tested"]) == (True, linkage.FEWEST_TESTED)
    assert found["linked_records"] == approx(by_brute_force(release), abs=100)  # 3 standard errors.
    assert "sample" in risk_findings(release.risk, 1, Options())[-1].text


def test_many_parts_give_the_same_rate_and_one_table_to_send(monkeypatch):
    release, sent, count = made(random_table(0, 5, 300), in_threes(300)), [], linkage._count_guesses
    monkeypatch.setattr(linkage, "_count_guesses", lambda *own: sent.append(own[1]) or count(*own))
    outline, source = release.features.outline, Input.of(release.features)
    case = Case(outline.options, outline.description, release.contents, source, task_rows=30)
    figures = examine(case, [linkage.Linkage()], Runner()).figures
    assert figures["risk"]["linkage"] == approx(release.risk["linkage"])
    assert {column.num_chunks for table in sent for column in table.columns} == {1}
