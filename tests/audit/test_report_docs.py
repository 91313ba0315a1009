import re
from pathlib import Path

from tests.audit.releases import in_threes, made

# Their keys are documented elsewhere, or are column names.
OPEN_ENDED = ("parameters", "kinds", "detected", "skipped", "filled", "sensitive_columns")


def keys_of(value):
    if isinstance(value, list):
        return set().union(*map(keys_of, value))
    if not isinstance(value, dict):
        return set()
    return set(value).union(*(keys_of(own) for key, own in value.items() if key not in OPEN_ENDED))


def test_every_key_of_the_report_is_documented():
    shown = {"x": [2, 9], "y": [2, 5], "job": ["a", "b"]}
    table = {"x": [1, 2, 4, 8, 9, 11], "y": [3, 1, 2, 7, 4, 5], "job": list("aabbba")}
    options = {"columns": list(table), "sensitive": "ill"}
    report = made(table | {"ill": list("uvuvuv")}, in_threes(6), shown, **options).report
    page = (Path(__file__).parents[2] / "docs/report.md").read_text(encoding="utf-8")
    documented = {key for path in re.findall(r"`([^`]+)`", page) for key in path.split(".")}
    assert keys_of(report) - set(table) - documented == set()
