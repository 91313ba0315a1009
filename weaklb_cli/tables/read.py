"""Any input as a table."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from weaklb_cli.errors import DataError, UsageError
from weaklb_cli.options import Options
from weaklb_cli.storage import is_place, locate
from weaklb_cli.tables import source as stored
from weaklb_cli.tables.archives import PACKINGS, unpack
from weaklb_cli.tables.arrow_file import read_arrow
from weaklb_cli.tables.charset import GUESSED, to_utf8
from weaklb_cli.tables.csv_file import read_csv
from weaklb_cli.tables.folder import read_folder
from weaklb_cli.tables.formats import STATISTICAL, WORKBOOKS, detect_format
from weaklb_cli.tables.frame import read_frame
from weaklb_cli.tables.history import refuse_history
from weaklb_cli.tables.json_lines import is_json_lines, read_json_lines
from weaklb_cli.tables.parquet import read_parquet
from weaklb_cli.tables.sheet import read_sheet
from weaklb_cli.tables.statistical import read_statistical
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
    _refuse_idle_options(options, table)
    if not table.data.num_rows or not table.data.num_columns:
        raise DataError(f"{table.name} has no data rows.")
    return replace(table, decimal=options.decimal or table.decimal)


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
        packing = detect_format(data, name)
        content = unpack(data, packing, name) if packing in PACKINGS else data
        table = _parse(content, name, options, len(data))
    if packing in PACKINGS:
        table.detected["compression"] = packing
    return replace(table, sha256=checksum.result().hexdigest())


def _parse(data: bytes, name: str, options: Options, packed_size: int) -> Table:
    """The table, without its checksum."""
    kind = detect_format(data, name)
    if kind in PACKINGS:
        raise DataError(f"{name} is packed twice. Unpack it first.")
    if kind == "parquet":
        return read_parquet(data, name)
    if kind == "arrow":
        return read_arrow(data, name, packed_size)
    if kind in WORKBOOKS:
        return read_sheet(data, kind, name, options, packed_size)
    if kind in STATISTICAL:
        return read_statistical(data, kind, name, options, packed_size)
    return _parse_text(data, name, options)


def _parse_text(data: bytes, name: str, options: Options) -> Table:
    text, encoding = to_utf8(data, name, options.encoding)
    if is_json_lines(text):
        table = read_json_lines(text, name)
    else:
        table = read_csv(text, name, options, Workers(options.threads or available_cores()))
    if encoding == GUESSED and not options.encoding:
        table.warnings.append(
            f"{name} is not UTF-8 and was read as {GUESSED}. If that is wrong, give --encoding."
        )
    return replace(table, detected={"encoding": encoding} | table.detected)


def _refuse_idle_options(options: Options, table: Table) -> None:
    header = "--names" if options.names else "--header" if options.header else "--no-header"
    has_encoding = "encoding" in table.detected
    for flag, value, applies, readers in (
        ("--sheet", options.sheet, table.format in WORKBOOKS, "workbooks"),
        ("--delimiter", options.delimiter, "delimiter" in table.detected, "CSV files"),
        ("--encoding", options.encoding, has_encoding, "CSV, JSON Lines and statistical files"),
        (header, options.header, not table.has_types, "CSV files and workbooks"),
    ):
        if value is not None and not applies:
            raise UsageError(f"{flag} applies only to {readers}, and {table.name} is not one.")
