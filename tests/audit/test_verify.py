"""Sound releases pass, and each rule rejects a release that was broken on purpose."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from tests.audit.releases import in_threes, made

X = {"x": [10.5, 11, 15, 20, 21, 25]}
PEOPLE = X | {"who": list("uvwxyz"), "sex": list("fffmmm"), "ill": list("bacaab")}


def plain(**options):
    return made(X, in_threes(6), **options)


def shared(**options):
    return made(X, [[0, 1, 2, 3], [3, 4, 5]], **options)


def fractional():
    return shared(partial=[(3, 0)], epsilon="1/3")


def people():
    options = {"strata": ["sex"], "keep": ["ill"], "sensitive": "ill", "min_diversity": 2}
    return made(PEOPLE, in_threes(6), id_column="who", **options)


def at_records(**options):
    return plain(shown=[0, 4], centers="records", **options)


def uneven(bounds, **options):
    return made(X | {"b": bounds}, in_threes(6), [0, 4], min_size_column="b", **options)


def dropped():
    return made({"x": [1, None, 2, 4]}, [[0, 1, 2]], missing="drop")


def with_blanks(**options):
    return made({"x": [10, 11, 15, 20, None, 25], "y": X["x"]}, in_threes(6), **options)


def matrix():
    return made(
        {"a": [0, 2, 3], "b": [2, 0, 4], "c": [3, 4, 0]}, [[0, 1, 2]], [0], metric="precomputed"
    )


def tenths(count):
    """The first cluster has two whole records and `count` amounts of 0.1."""
    others = list(range(2, 13))
    partial = [(record, 0) for record in others[:count]]
    return made({"x": np.arange(13)}, [[0, 1, *others[:count]], others], None, partial, epsilon=0.1)


def reordered(release, name, order):
    return release.with_table(name, getattr(release.contents, name).take(order))


def with_link(release, row, cluster):
    table = release.contents.assignments
    extra = pa.table({"row": [row], "cluster_id": [cluster], "amount": [1]}, table.schema)
    return release.with_table("assignments", pa.concat_tables([table, extra]).sort_by("row"))


def with_input(release, **changes):
    return release.with_report(input=release.report["input"] | changes)


def published(release, column, values):
    return release.with_column("representatives", column, values)


def assigned(release, column, values):
    return release.with_column("assignments", column, values)


SOUND = {
    "plain": plain,
    "shared": shared,
    "fractional": fractional,
    "ten tenths": lambda: tenths(10),
    "people": people,
    "records": at_records,
    "rounded records": lambda: at_records(decimals=0),
    "filled-in record": lambda: made({"x": [1, None, 4]}, [[0, 1, 2]], [1], centers="records"),
    "uneven": lambda: uneven([3, 6, 6, 6, 2, 6]),
    "uneven bicriteria": lambda: uneven([6] * 6, beta=0.5),
    "dropped": dropped,
    "filled": with_blanks,
    "blanks kept": lambda: with_blanks(missing="keep"),
    "matrix": matrix,
    "bicriteria": lambda: plain(min_size=5, beta=0.6),
    "bicriteria below the bound": lambda: plain(beta=0.5).with_report(
        lower_bound=2 * plain().report["cost"], ratio=0.5
    ),
}

# By the words that must name the violation. These show without the input.
BROKEN_FILES = {
    "weighs less than 4": lambda: plain(min_size=4),
    "weighs less than 3": lambda: tenths(9),
    "weighs less than 4 ": lambda: plain(min_size=5, beta=0.61),
    "-k allows 1": lambda: plain(max_clusters=1),
    "than mode strict allows": lambda: shared(mode="strict"),
    "than mode bicriteria allows": lambda: shared(mode="bicriteria"),
    "than mode 2-weak allows": lambda: made(X, [[0, 1, 2], [2, 3, 4], [2, 5]], min_size=2),
    "no record of its own": lambda: made(X, [[0, 1, 2, 3], [2, 3, 4], [3, 4, 5]], mode="weak"),
    "amount is not 1": lambda: fractional().with_options(mode="2-weak", epsilon=None),
    "neither 1 nor epsilon": lambda: assigned(fractional(), "amount", [1, 1, 1, 0.3, 1, 1, 1]),
    "exactly one cluster by amount 1": lambda: shared(epsilon=0.5),
    "twice in one cluster": lambda: with_link(plain(), 0, 0),
    "cover 5 records, but 6": lambda: reordered(plain(), "assignments", [0, 1, 2, 3, 4]),
    "not sorted by row": lambda: reordered(plain(), "assignments", [1, 0, 2, 3, 4, 5]),
    "row that the input does not have": lambda: with_link(plain(), 6, 0),
    "cluster that is not published": lambda: with_link(plain(), 0, 2),
    "without --missing drop": lambda: dropped().with_options(missing="impute"),
    "not the sum of the amounts": lambda: published(plain(), "cluster_weight", [3, 4]),
    "do not count from 0": lambda: published(plain(), "cluster_id", [1, 2]),
    "not in the order of their values": lambda: published(plain(), "x", [22, 12]),
    "not in the order of their values,": lambda: published(people(), "sex", [None, "f"]),
    "representatives are equal": lambda: published(plain(), "x", [12, 12]),
    "more than 1 decimals": lambda: plain().with_options(decimals=1),
    "is no number": lambda: published(plain(), "x", [12, np.nan]),
    "that is no number": lambda: with_blanks(missing="keep").with_options(missing="impute"),
    "is no number.": lambda: published(plain(), "x", ["12", "22"]),
    "is no whole number": lambda: assigned(plain(), "row", [0, 1, 2, 3, 4, None]),
    "exactly the columns cluster_id, cluster_weight, x.": lambda: plain().with_table(
        "representatives", plain().contents.representatives.append_column("who", [["u", "x"]])
    ),
    "columns row, id, cluster_id": lambda: plain().with_options(id_column="who"),
    "has no rows": lambda: plain().with_table("assignments", plain().contents.assignments[:0]),
    "Microdata must be there": lambda: people().with_table("microdata", None),
    "5 rows for 6 records": lambda: reordered(people(), "microdata", [0, 1, 2, 3, 4]),
    "in their order": lambda: reordered(people(), "microdata", [0, 1, 3, 2, 4, 5]),
    "repeat each representative": lambda: people().with_column("microdata", "x", X["x"]),
    "allows no microdata": lambda: people().with_options(mode="2-weak"),
    "gives clusters as 3": lambda: plain().with_report(clusters=3),
    "gives min_weight as 4": lambda: plain().with_report(min_weight=4),
    "gives shared_records as 0": lambda: shared().with_report(shared_records=0),
    "gives ratio as 1.5": lambda: plain().with_report(ratio=1.5),
    "but it is null": lambda: plain().with_report(lower_bound=0),
    "bound is above the cost": lambda: plain().with_report(lower_bound=100),
    "no valid format_version": lambda: plain().with_report(format_version="1"),
    "only a later weaklb": lambda: plain().with_report(format_version=2, cost="changed"),
    "no valid cost": lambda: plain().with_report(cost="low"),
    "no valid input.rows": lambda: with_input(plain(), rows=None),
    "--mode takes": lambda: plain().with_options(mode="loose"),
    "epsilon belongs to mode fractional": lambda: fractional().with_options(epsilon=None),
    "one of min_size and": lambda: plain().with_options(min_size=None),
}

# These show only with it.
BROKEN_FOR_INPUT = {
    "input.sha256": lambda: with_input(plain(), sha256="1" * 64),
    "input.dropped": lambda: with_input(plain(missing="drop"), rows=7, dropped=1),
    "rows are not exactly those": lambda: assigned(dropped(), "row", [0, 1, 3]),
    "gives cost as": lambda: published(plain(), "x", [12.2, 22]),
    "gives cost as ": lambda: assigned(plain(), "cluster_id", [0, 0, 1, 0, 1, 1]),
    "gives information_loss as 1": lambda: plain().with_report(information_loss=1),
    "no record of the input": lambda: plain().with_options(centers="records"),
    "no record of the input.": lambda: published(matrix(), "center_row", [3]),
    "its center's bound": lambda: uneven([4, 1, 1, 1, 1, 1]),
    "its center's bound ": lambda: uneven([6] * 6, beta=0.51),
    "id is not its row's": lambda: assigned(people(), "id", list("vuwxyz")),
    "mixes strata": lambda: made(PEOPLE, [[0, 1, 3], [2, 4, 5]], strata=["sex"]),
    "'sex' is not that of the members": lambda: published(
        made(PEOPLE, in_threes(6), strata=["sex"]), "sex", ["f", "x"]
    ),
    "fewer than 3 different sensitive": lambda: people().with_options(min_diversity=3),
    "fewer than 3 different people": lambda: made(
        X | {"who": list("uuwxyz")}, in_threes(6), id_column="who"
    ),
    "fewer than 2 different sensitive": lambda: made(
        X | {"ill": ["a", "a", None, *"aab"]}, in_threes(6), sensitive="ill", min_diversity=2
    ),
    "real values of fewer than 3 people": lambda: published(with_blanks(), "x", [12, 21.5]),
    "with a blank in 'x' publishes": lambda: published(
        with_blanks(missing="keep"), "x", [12, 21.5]
    ),
    "differences of sums": lambda: made({"x": [1, 2, 4, None, 5, 6]}, [range(4), [0, 1, 2, 4, 5]]),
    "differences of sums ": lambda: made(
        X, [range(6), range(1, 6)], None, [(row, 0) for row in range(1, 6)], epsilon=0.5
    ),
    "no category of the input": lambda: published(
        made(PEOPLE, in_threes(6), {"sex": ["f", "m"]}, columns=["sex"]), "sex", ["f", "x"]
    ),
    "not the unchanged values": lambda: people().with_column("microdata", "ill", list("aababc")),
    "rows are not sorted": lambda: people().with_column("microdata", "ill", PEOPLE["ill"]),
}


@pytest.mark.parametrize("name", SOUND)
def test_sound_releases_pass(name):
    assert SOUND[name]().violations() == []


@pytest.mark.parametrize("words", BROKEN_FILES)
def test_broken_files_are_rejected_with_or_without_the_input(words):
    release = BROKEN_FILES[words]()
    assert words in "\n".join(release.violations(with_input=False))
    assert words in "\n".join(release.violations())


@pytest.mark.parametrize("words", BROKEN_FOR_INPUT)
def test_what_is_untrue_of_the_input_is_rejected(words):
    release = BROKEN_FOR_INPUT[words]()
    assert release.violations(with_input=False) == []
    assert words in "\n".join(release.violations())


def test_a_violation_says_where_and_how_many():
    assert plain(min_size=4).violations() == [
        "A cluster weighs less than 4 (2 clusters, first cluster 0)."
    ]


def test_any_key_of_the_report_may_be_missing_or_wrong():
    release = people()
    for part in ("input", "parameters", None):
        values = release.report[part] if part else release.report
        for key in values:
            others = {name: value for name, value in values.items() if name != key}
            for wrong in (others, *(others | {key: own} for own in (None, "?", -1, [[]], 10**400))):
                report = release.report | {part: wrong} if part else wrong
                found = replace(release, report=report).violations()
                assert found or key not in ("cost", "rows", "mode", "min_size")
