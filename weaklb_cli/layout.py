"""Which files make up a release."""

import re
from collections.abc import Mapping
from typing import Any

from weaklb_cli.options.catalog import CHOICES

PUBLIC, PRIVATE = "public", "private"
REPORT, PAGE = "private/report.json", "private/report.html"
# In an object store, a run works in private/<DRAFT><its number>/ for as long as CLAIM is in there.
DRAFT, CLAIM = ".weaklb-", "claim"

_PART = re.compile(r"part-\d{6,}\.parquet")


def table_files(parameters: Mapping[str, Any]) -> dict[str, str]:
    """The path of each table, by its name in `Contents`, for a report's parameters.

    A Parquet table is a file or a folder of parts.
    """
    folders = {"representatives": PUBLIC, "assignments": PRIVATE}
    if parameters["microdata"]:
        folders["microdata"] = PUBLIC
    return {name: f"{folder}/{name}.{parameters['format']}" for name, folder in folders.items()}


def release_files(parameters: Mapping[str, Any]) -> list[str]:
    return [*table_files(parameters).values(), PAGE, REPORT]


def possible_files() -> set[str]:
    """Those of a release with any parameters."""
    layouts = [{"format": suffix, "microdata": True} for suffix in CHOICES["format"]]
    return {name for layout in layouts for name in release_files(layout)}


def part_file(table: str, number: int) -> str:
    folder = table_files({"format": "parquet", "microdata": True})[table]
    return f"{folder}/part-{number:06}.parquet"


def is_part_name(name: str) -> bool:
    return _PART.fullmatch(name) is not None
