"""Each measure on paper, and each warning with an input that raises it and one that does not."""

import datetime

import numpy as np
import pytest
from pytest import approx

from tests.audit.releases import in_threes, made

PLAIN = {"x": [10, 11, 15, 20, 21, 25]}


def warned(release, words):
    return any(words in warning for warning in release.warnings)


def test_an_ordinary_release_has_no_warnings():
    assert made(PLAIN, in_threes(6)).warnings == []


def test_cluster_sizes():
    risk = made({"x": np.arange(13) ** 2}, [range(3), range(3, 7), range(7, 13)]).risk
    assert (
        risk["cluster_weights"] == risk["people_per_cluster"] == {"min": 3, "median": 4, "max": 6}
    )


def test_a_whole_weight_is_written_as_a_count():
    assert repr(made(PLAIN, in_threes(6)).report["min_weight"]) == "3"


def test_a_partial_member_is_a_whole_person():
    clusters, partial = [[0, 1, 2, 3], [2, 3, 4, 5]], [(3, 0), (2, 1)]
    risk = made(PLAIN, clusters, partial=partial, epsilon=0.5).risk
    assert (risk["cluster_weights"]["min"], risk["people_per_cluster"]["min"]) == (3.5, 4)


@pytest.mark.parametrize(
    ("ids", "fewest"),
    [("abcdef", 3), ("abcabc", 3), ("aabcde", 2), ([None, None, None, "a", "b", "c"], 3)],
)
def test_repeated_identifiers_are_one_person(ids, fewest):
    release = made(PLAIN | {"who": list(ids)}, in_threes(6), id_column="who")
    assert release.risk["people_per_cluster"]["min"] == fewest
    assert ("fewer than 3 different people" in str(release.violations())) == (fewest < 3)


@pytest.mark.parametrize("shared", [0, 1, 2, 3])
def test_differencing_needs_fewer_than_b_shared_records(shared):
    release = made(PLAIN, [list(range(3 + shared)), [3, 4, 5]])
    assert release.risk["shared_records"] == shared
    assert warned(release, "--mode strict") == (shared in (1, 2))


@pytest.mark.parametrize(("shared", "is_open"), [(0, False), (1, True), (3, False)])
def test_each_stratum_can_be_differenced_by_itself(shared, is_open):
    columns = {"x": np.arange(12) ** 2, "sex": list("ffffffmmmmmm")}
    clusters = [range(6), range(3, 6), range(6, 9 + shared), range(9, 12)]
    release = made(columns, clusters, strata=["sex"])
    assert release.risk["shared_records"] == 3 + shared
    assert release.risk["open_to_differencing"] == warned(release, "by 'sex'") == is_open


def test_a_median_equals_a_record():
    release = made({"x": [1, 2, 90]}, [[0, 1, 2]], {"x": [2]}, objective="median")
    assert (release.risk["equal_to_record"], release.risk["equal_to_rare_record"]) == (1, 1)
    assert warned(release, "equal to a real record")


def test_a_representative_may_equal_a_record_of_another_cluster():
    release = made({"x": [10, 11, 15, 12, 20, 25]}, in_threes(6))
    assert release.risk["equal_to_record"] == 1


def test_equal_values_in_another_stratum_are_another_record():
    columns = {"x": [10, 11, 15, 12, 20, 25], "sex": list("fffmmm")}
    assert made(columns, in_threes(6), strata=["sex"]).risk["equal_to_record"] == 0


def test_values_that_b_records_share_are_no_warning():
    release = made({"x": [0.1] * 3 + [0.7] * 3}, in_threes(6))
    assert (release.risk["equal_to_record"], release.risk["equal_to_rare_record"]) == (2, 0)
    assert release.warnings == []


def test_times_are_equal_to_the_second():
    times = [datetime.datetime(2020, 1, 1, 7, 13, second) for second in (1, 2, 3)]
    assert made({"at": times}, [[0, 1, 2]], columns=["at"]).risk["equal_to_record"] == 1


@pytest.mark.parametrize("centers", ["records", "free"])
def test_records_as_centers_are_real_records(centers):
    release = made(PLAIN, in_threes(6), [1, 4] if centers == "records" else None, centers=centers)
    assert warned(release, "real records are published") == (centers == "records")


@pytest.mark.parametrize(
    ("values", "dominated", "large"),
    [
        ([1, 2, 90], 1, 1),
        ([-1, 2, 90], 1, 1),
        ([1, -2, -90], 1, 1),
        ([10, 20, 90], 0, 0),
        ([0, 0, 1, 50, 51, 55], 1, 0),
    ],
)
def test_dominance(values, dominated, large):
    release = made({"x": values}, in_threes(len(values)))
    x = release.risk["columns"]["x"]
    assert (x["dominated"], x["dominated_by_large_value"]) == (dominated, large)
    assert warned(release, "Cap the outliers") == bool(large)


def test_dominance_needs_a_total():
    median = made({"x": [1, 2, 90]}, [[0, 1, 2]], {"x": [2.5]}, objective="median")
    assert not warned(median, "Cap the outliers")


@pytest.mark.parametrize(("values", "exact"), [(30, True), (10, False)])
def test_no_spread_warns_of_columns_with_many_values(values, exact):
    release = made(
        {"x": np.repeat(np.arange(30) % values, 3), "y": np.arange(90) ** 2}, in_threes(90)
    )
    assert [own["no_spread"] for own in release.risk["columns"].values()] == [30, 0]
    assert warned(release, "published exactly") == exact


@pytest.mark.parametrize(("jobs", "lone"), [("abcaab", 1), ("aabaac", 0)])
def test_categories_that_one_member_holds(jobs, lone):
    shown = {"x": [12, 22], "job": ["a", "a"]}
    release = made(PLAIN | {"job": list(jobs)}, in_threes(6), shown, columns=["x", "job"])
    assert release.risk["columns"]["job"]["held_by_one"] == lone
    assert warned(release, "only one member") == bool(lone)


@pytest.mark.parametrize(
    ("values", "diversity", "closeness"), [("aaaabc", 1, 1 / 3), ("abcabc", 3, 0)]
)
def test_diversity_and_closeness_of_categories(values, diversity, closeness):
    release = made(PLAIN | {"ill": list(values)}, in_threes(6), sensitive="ill")
    assert release.risk["sensitive"]["l_diversity"] == diversity
    assert release.risk["sensitive"]["t_closeness"] == approx(closeness)
    assert warned(release, "--min-diversity") == (diversity == 1)


def test_closeness_of_numbers_counts_how_far_they_are():
    # The lowest three of nine ranks: the gaps between the cumulative shares add up to 27/9, over 8.
    columns = {"x": np.arange(9) ** 2, "pay": [3, 4, 5, 6, 8, 11, 7, 9, 10]}
    release = made(columns, in_threes(9), columns=["x"], sensitive="pay")
    assert release.risk["sensitive"]["t_closeness"] == approx(0.375)


@pytest.mark.parametrize(("copies", "rare"), [(2, 1), (3, 0)])
def test_a_record_is_rare_up_to_one_copy_short_of_b(copies, rare):
    values = [5] * copies + [1, 9] + [20, 21, 25]
    risk = made({"x": values}, [range(copies + 2), range(copies + 2, copies + 5)]).risk
    assert (risk["equal_to_record"], risk["equal_to_rare_record"]) == (1, rare)


def test_the_records_with_one_value_are_the_members_of_such_clusters():
    columns = {"x": np.arange(12) ** 2, "ill": [*"aaaa", *"abc", "b", None, *"bbb"]}
    found = made(columns, [range(4), range(4, 7), range(7, 12)], sensitive="ill").risk["sensitive"]
    assert (found["clusters_with_one_value"], found["records_with_one_value"]) == (2, 9)


@pytest.mark.parametrize(("shared", "is_open"), [(0, False), (1, True), (3, False)])
def test_each_published_category_can_be_differenced_by_itself(shared, is_open):
    columns = {"x": np.arange(12) ** 2, "job": list("aaaaaabbbbbb")}
    clusters = [range(6), range(3, 6), range(6, 9 + shared), range(9, 12)]
    release = made(
        columns, clusters, {"x": [1, 2, 3, 4], "job": list("aabb")}, columns=list(columns)
    )
    assert release.risk["open_to_differencing"] == warned(release, "by 'job'") == is_open


def test_three_shared_rows_of_one_person_are_one():
    release = made(PLAIN | {"who": list("abcddd")}, [range(6), range(3, 6)], id_column="who")
    assert release.risk["open_to_differencing"]


@pytest.mark.parametrize(
    ("jobs", "lost"), [("aabaabaab", (1, 0)), ("bbbaabaab", (0, 1)), ("aabaabaaa", (0, 0))]
)
def test_a_category_of_b_records_that_vanishes_or_shrinks(jobs, lost):
    shown = {"x": [1, 2, 3], "job": [jobs[0], "a", "a"]}
    release = made(
        {"x": np.arange(9), "job": list(jobs)}, in_threes(9), shown, columns=["x", "job"]
    )
    job = release.utility["columns"]["job"]
    assert (job["vanished"], job["shrunk"]) == lost
    assert warned(release, "move it to --strata") == any(lost)


def test_a_category_of_too_few_people_is_not_said_to_belong_in_the_strata():
    table = {"x": np.arange(9), "job": list("aabaabaab"), "who": list("pqzrsztuz")}
    shown = {"x": [1, 2, 3], "job": list("aaa")}
    release = made(table, in_threes(9), shown, columns=["x", "job"], id_column="who")
    job = release.utility["columns"]["job"]
    assert (job["vanished"], job["of_too_few_people"]) == (0, 1)
    assert warned(release, "fewer than 3 people: 1 value for 'job'")
    assert not warned(release, "move it to --strata")


@pytest.mark.parametrize(("weight", "is_hidden"), [(1, False), (3, True)])
def test_a_loss_that_the_overall_figure_hides(weight, is_hidden):
    table = {"x": np.arange(120), "y": np.arange(120) % 3}
    release = made(table, in_threes(120), column_weight={"x": weight}, scale="range")
    assert release.utility["columns"]["y"]["information_loss"] == pytest.approx(100)
    assert warned(release, "over half in 'y', and up to 100%") == is_hidden


def test_rare_secrets_are_counted_and_matter_if_they_are_kept():
    table = PLAIN | {"ill": ["flu", "flu", "gout", "flu", None, "flu"]}
    hidden, kept = (made(table, in_threes(6), sensitive="ill", keep=own) for own in (None, "ill"))
    assert hidden.risk["sensitive"]["rare_values"] == 1
    assert warned(kept, "unchanged: 1 value for 'ill'") and not warned(hidden, "unchanged")


@pytest.mark.parametrize("separated", [None, "x"])
def test_separated_zeros_are_meant_to_be_exact(separated):
    table = {"x": np.maximum(np.arange(240) - 149, 0), "y": np.arange(240)}
    release = made(table, in_threes(240), separate_zeros=separated)
    assert release.risk["mostly_exact_columns"] == ([] if separated else ["x"])


@pytest.mark.parametrize(("blanks", "is_much"), [(10, False), (12, True)])
def test_hiding_over_a_fifth_of_a_column_draws_a_warning(blanks, is_much):
    rows = np.arange(120)
    table = {"x": rows, "y": np.where((rows % 3 == 0) & (rows < 3 * blanks), np.nan, rows)}
    assert warned(made(table, in_threes(120), missing="keep"), "hides fewer") == is_much


def test_a_kept_column_singles_rows_out_unless_it_is_the_secret():
    columns = PLAIN | {"born": [1990, 1990, 1985, 1980, 1979, 1975]}
    release = made(columns, in_threes(6), keep="born")
    assert warned(release, "singles out 4 rows for 'born'")
    assert not warned(made(columns, in_threes(6), keep="born", sensitive="born"), "singles out")
