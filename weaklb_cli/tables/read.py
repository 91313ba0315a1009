"""Any input as a table. Its content decides the format, never its name."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from weaklb_cli.errors import DataError, UsageError
from weaklb_cli.options import Options
from weaklb_cli.storage import is_place, locate
from weaklb_cli.tables import source as stored
from weaklb_cli.tables.csv_file import read_csv
from weaklb_cli.tables.folder import read_folder
from weaklb_cli.tables.frame import read_frame
from weaklb_cli.tables.history import refuse_history
from weaklb_cli.tables.parquet import read_parquet
from weaklb_cli.tables.table import Table
from weaklb_cli.workers import Workers, available_cores


def read_table(
    source: Any, options: Options, *, allow_history: bool = False, known_as: str | None = None
) -> Table:
    """Read a file, a folder of Parquet files, "-" for standard input, or a pandas DataFrame.

    The keywords are for checking earlier releases. `allow_history` reads what is refused today.
    `known_as` is the report's checksum, which the table gets if an earlier weaklb gave it that.
    """
    if not is_place(source):
        table = read_frame(_as_frame(source))
    elif str(source) == "-":
        table = _read_bytes(stored.read_standard_input(), "stdin", options)
    else:
        table = _read_path(locate(source), options, allow_history, known_as)
    if table.has_types:
        _refuse_csv_options(options, table.name)
        table = replace(table, decimal=options.decimal)
    if not table.data.num_rows or not table.data.num_columns:
        raise DataError(f"{table.name} has no data rows.")
    return table


def _as_frame(source: Any) -> Any:
    import pandas as pd

    if not isinstance(source, pd.DataFrame):
        kind = type(source).__name__
        raise UsageError(f"The input must be a path or a pandas DataFrame, not {kind}.")
    return source


def _read_path(path: Path, options: Options, allow_history: bool, known_as: str | None) -> Table:
    if not allow_history:
        refuse_history(path)
    if path.is_dir():
        return read_folder(path, known_as)
    return _read_bytes(stored.read_file(path), stored.printable(path.name), options)


def _read_bytes(data: bytes, name: str, options: Options) -> Table:
    with ThreadPoolExecutor(1) as beside:
        checksum = beside.submit(hashlib.sha256, data)
        content = stored.unpack(data, name) if stored.is_gzip(data) else data
        if stored.is_parquet(content):
            table = read_parquet(content, name)
        else:
            stored.refuse_other_formats(content, name)
            table = read_csv(content, name, options, Workers(options.threads or available_cores()))
    if content is not data:
        table.detected["compression"] = "gzip"
    return replace(table, sha256=checksum.result().hexdigest())


def _refuse_csv_options(options: Options, name: str) -> None:
    flags = {
        "--delimiter": options.delimiter,
        "--encoding": options.encoding,
        "--header" if options.header else "--no-header": options.header,
    }
    for flag, value in flags.items():
        if value is not None:
            raise UsageError(f"{flag} applies only to CSV files, and {name} is not one.")
