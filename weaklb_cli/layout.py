"""Which files make up a release."""

from collections.abc import Mapping
from typing import Any

PUBLIC, PRIVATE = "public", "private"
REPORT, PAGE = "private/report.json", "private/report.html"


def table_files(parameters: Mapping[str, Any]) -> dict[str, str]:
    """The path of each table, by its name in `Contents`, for a report's parameters."""
    folders = {"representatives": PUBLIC, "assignments": PRIVATE}
    if parameters["microdata"]:
        folders["microdata"] = PUBLIC
    return {name: f"{folder}/{name}.{parameters['format']}" for name, folder in folders.items()}


def release_files(parameters: Mapping[str, Any]) -> list[str]:
    return [*table_files(parameters).values(), PAGE, REPORT]
