import json
import math
from fractions import Fraction

import pytest

from weaklb_cli.errors import UsageError
from weaklb_cli.options import Options, resolve_options
from weaklb_cli.options.delivery import separate_delivery


def test_defaults():
    parameters = resolve_options(min_size=3).as_parameters()
    assert {name: value for name, value in parameters.items() if value} == {
        "min_size": 3,
        "objective": "means",
        "mode": "2-weak",
        "centers": "free",
        "metric": "euclidean",
        "solver": "local-search",
        "effort": "normal",
        "scale": "standard",
        "missing": "impute",
        "categories": "majority",
        "diversity": "distinct",
    }
    assert (parameters["seed"], parameters["epsilon"], parameters["beta"]) == (0, None, None)


SELECTIONS = [
    ({"epsilon": "0.1"}, {"mode": "fractional", "beta": None}),
    ({"mode": "fractional"}, {"epsilon": Fraction(1, 2)}),
    ({"beta": "5/6"}, {"mode": "bicriteria", "epsilon": None}),
    ({"mode": "bicriteria"}, {"beta": Fraction(1, 2)}),
    ({"microdata": True}, {"mode": "strict"}),
    ({"keep": "a,b"}, {"mode": "strict", "microdata": True}),
    ({"keep": "a", "beta": 0.8}, {"mode": "bicriteria", "microdata": True}),
    ({"min_size": None, "min_size_column": "b"}, {"centers": "records"}),
    ({"metric": "manhattan"}, {"objective": "median"}),
    ({"metric": "haversine"}, {"scale": "none", "centers": "free"}),
    ({"metric": "precomputed"}, {"scale": "none", "centers": "records"}),
]


@pytest.mark.parametrize(("given", "selected"), SELECTIONS)
def test_an_option_selects_another(given, selected):
    options = resolve_options(**{"min_size": 3} | given)
    assert {name: getattr(options, name) for name in selected} == selected


@pytest.mark.parametrize("given", [given for given, _ in SELECTIONS])
def test_the_parameters_of_a_report_repeat_its_run(given):
    options = resolve_options(**{"min_size": 3} | given)
    parameters = json.loads(json.dumps(options.as_parameters()))
    assert Options.from_parameters(parameters) == options
    assert resolve_options(**parameters) == options


def test_reported_beta_gives_the_enforced_size():
    beta = resolve_options(min_size=6, beta="5/6").as_parameters()["beta"]
    assert math.ceil(Fraction(str(beta)) * 6) == 5


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"min_size": None}, "-B .* is required"),
        ({"min_size": None, "max_clusters": 5}, "not the k of k-anonymity"),
        ({"min_size_column": "b"}, "--min-size or --min-size-column"),
        ({"min_size": None, "min_size_column": "b", "centers": "free"}, "--centers records"),
        ({"epsilon": 0.1, "mode": "strict"}, "--mode fractional"),
        ({"beta": 0.6, "mode": "weak"}, "--mode bicriteria"),
        ({"epsilon": 0.1, "beta": 0.6}, "give one"),
        ({"microdata": True, "mode": "2-weak"}, "--microdata .* --mode strict"),
        ({"keep": "a", "epsilon": 0.1}, "--keep .* --mode strict"),
        ({"keep": "a", "microdata": False}, "--no-microdata"),
        ({"columns": "a", "exclude": "b"}, "--columns or --exclude"),
        ({"min_diversity": 2}, "needs --sensitive"),
        ({"metric": "manhattan", "objective": "means"}, "--objective median"),
        ({"metric": "haversine", "scale": "range"}, "--scale none"),
        ({"metric": "haversine", "columns": "a,b,c"}, "two --columns"),
        ({"metric": "haversine", "column_weight": "a=2"}, "does not apply"),
        ({"metric": "precomputed", "centers": "free"}, "--centers records"),
        ({"metric": "precomputed", "missing": "drop"}, "--missing error"),
        ({"metric": "precomputed", "decimals": 0}, "does not apply"),
        ({"max_cluster": 4}, "Did you mean max_clusters"),
    ],
)
def test_contradictions_are_refused(given, message):
    with pytest.raises(UsageError, match=message):
        resolve_options(**{"min_size": 3} | given)


def configured(**given):
    return resolve_options(**separate_delivery(given)[1])


def test_flags_win_over_the_config_file(tmp_path):
    config = tmp_path / "run.toml"
    config.write_text('min-size = 4\nseed = 7\ncolumns = ["a", "b"]\n[column_weight]\na = 2')
    assert configured(config=config, min_size=9, seed=None) == Options(
        min_size=9, seed=7, columns=("a", "b"), column_weight={"a": 2.0}
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "Cannot read"),
        (b"min_size = ", "not valid TOML"),
        (b"\xff\xfe", "not UTF-8"),
        (b"min_size = 3\nmin-size = 4", "twice"),
        (b"min_size = 3\nmood = 'weak'", "Did you mean mode"),
        (b"min_size = 3.5", "whole number"),
        (b"config = 'other.toml'", "another config"),
    ],
)
def test_a_bad_config_file_is_refused(tmp_path, content, message):
    config = tmp_path / "run.toml"
    if content:
        config.write_bytes(content)
    with pytest.raises(UsageError, match=message):
        configured(config=config)


def test_an_empty_list_of_columns_is_refused_except_in_a_report():
    with pytest.raises(UsageError, match="names no column"):
        resolve_options(min_size=3, columns=[])
    assert Options.from_parameters({"min_size": 3, "columns": []}) == Options(min_size=3)
