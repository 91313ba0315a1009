"""JSON Lines as a table: a record per line, and a column per key.

Arrow's own reader fails on a column of mixed types, and rewrites text that looks like a date.
"""

import json
import re
from typing import Any

import pyarrow as pa

from weaklb_cli.errors import DataError
from weaklb_cli.tables.frame import to_arrow
from weaklb_cli.tables.limits import check_cell_sizes, check_column_count, require_memory
from weaklb_cli.tables.names import column_names
from weaklb_cli.tables.plain import plain_table
from weaklb_cli.tables.table import Table

_BYTES_PER_BYTE = 10  # Of Python's objects, for each of the text.


def is_json_lines(text: bytes) -> bool:
    return re.match(rb'\s*\{\s*"[^"\n]*"\s*:', text) is not None


def read_json_lines(text: bytes, name: str) -> Table:
    import pandas as pd

    require_memory(_BYTES_PER_BYTE * len(text), f"Reading {name}")
    numbered = enumerate(text.splitlines(), 1)
    records = {number: _record(line, number, name) for number, line in numbered if line.strip()}
    keys = list(dict.fromkeys(key for record in records.values() for key in record))
    check_column_count(len(keys), name)
    require_memory(8 * len(records) * len(keys), f"Reading {name}")
    columns = [
        to_arrow(pd.Series([record.get(key) for record in records.values()], dtype=object))
        for key in keys
    ]
    names = column_names(key.encode(errors="backslashreplace").decode() for key in keys)
    cells, lines = plain_table(pa.table(columns, names=names)), list(records)
    table = Table(name, "", "jsonl", cells, locate=lambda row: f"line {lines[row]}")
    check_cell_sizes(table)
    return table


def _record(line: bytes, number: int, name: str) -> dict[str, Any]:
    try:
        if isinstance(record := json.loads(line.decode()), dict):
            return record
    except (ValueError, RecursionError):
        pass
    raise DataError(
        f"{name}, line {number}: this is no whole JSON object. Write each record on one line, as "
        "JSON Lines asks, or save the table as CSV."
    )
