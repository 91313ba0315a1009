"""Which files make up a release."""

import re
from collections.abc import Mapping
from typing import Any

from weaklb_cli.options.catalog import CHOICES

PUBLIC, PRIVATE = "public", "private"
REPORT, PAGE = "private/report.json", "private/report.html"
DESCRIPTION = "public/datapackage.json"
# Other programs' formats are for the public tables alone. They might not hold the assignments.
FOREIGN_FORMATS = ("xlsx", "dta", "sav")
# In an object store, a run works in private/<DRAFT><its number>/ for as long as CLAIM is in there.
DRAFT, CLAIM = ".weaklb-", "claim"

_PART = re.compile(r"part-\d{6,}\.parquet")


def table_files(parameters: Mapping[str, Any]) -> dict[str, str]:
    """The path of each table, by its name in `Contents`, for a report's parameters.

    A Parquet table is a file or a folder of parts.
    """
    kind = parameters["format"]
    files = {
        "representatives": f"{PUBLIC}/representatives.{kind}",
        "assignments": f"{PRIVATE}/assignments.{'csv' if kind in FOREIGN_FORMATS else kind}",
    }
    return files | ({"microdata": f"{PUBLIC}/microdata.{kind}"} if parameters["microdata"] else {})


def default_format(input_format: str) -> str:
    return input_format if input_format in CHOICES["format"] else "csv"


def release_files(parameters: Mapping[str, Any]) -> list[str]:
    described = [DESCRIPTION] if parameters.get("describe") else []
    return [*table_files(parameters).values(), *described, PAGE, REPORT]


def possible_files() -> set[str]:
    """Those of a release with any parameters."""
    layouts = [
        {"format": suffix, "microdata": True, "describe": True} for suffix in CHOICES["format"]
    ]
    return {name for layout in layouts for name in release_files(layout)}


def part_file(table: str, number: int) -> str:
    folder = table_files({"format": "parquet", "microdata": True})[table]
    return f"{folder}/part-{number:06}.parquet"


def is_part_name(name: str) -> bool:
    return _PART.fullmatch(name) is not None
