"""What the haversine metric asks of its two columns."""

import re

from weaklb_cli.errors import DataError
from weaklb_cli.features.parsing import CellReader, Cells
from weaklb_cli.features.summaries import NUMBER
from weaklb_cli.tables.names import folded

_RANGES = (("latitude", -90, 90), ("longitude", -180, 360))
_LATITUDE = re.compile(r"(?<![a-z])lat(itude)?(?![a-z])")
_LONGITUDE = re.compile(r"(?<![a-z])(lng|lon|long|longitude)(?![a-z])")


def check_places(reader: CellReader, chosen: list[Cells]) -> None:
    if [cells.kind for cells in chosen] != [NUMBER, NUMBER]:
        numeric = sum(cells.kind == NUMBER for cells in chosen)
        raise DataError(
            f"--metric haversine needs two numeric columns, and there are {numeric}. "
            "Name them as --columns LATITUDE,LONGITUDE."
        )
    first, second = (cells.name for cells in chosen)
    if _LONGITUDE.search(folded(first)) and _LATITUDE.search(folded(second)):
        raise DataError(
            f"--metric haversine takes the latitude first. Give --columns {second},{first}."
        )
    for cells, (meaning, low, high) in zip(chosen, _RANGES, strict=True):
        if (outside := (cells.values < low) | (cells.values > high)).any():
            raise DataError(
                f"{reader.table.cell(int(outside.argmax()), cells.name)}: a {meaning} lies from "
                f"{low} to {high} degrees. Correct it, or check that --columns has latitude first."
            )
