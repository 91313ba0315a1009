"""A Stata, SPSS or SAS file as a table, with its dates, labels and declared missing values."""

import contextlib
import io
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.errors import DataError
from weaklb_cli.options import Options
from weaklb_cli.tables.codebook import Code, Variable, with_labels
from weaklb_cli.tables.formats import load_library
from weaklb_cli.tables.limits import (
    check_cell_sizes,
    check_column_count,
    check_unpacked,
    require_memory,
)
from weaklb_cli.tables.names import column_names, listing
from weaklb_cli.tables.plain import as_text, null_where
from weaklb_cli.tables.portable import simplest
from weaklb_cli.tables.table import Table

# Where each program starts to count time.
EPOCHS = {"sav": np.datetime64("1582-10-14")} | dict.fromkeys(
    ("dta", "sas7bdat", "xpt"), np.datetime64("1960-01-01")
)
_SAS_CLOCKS = {
    r"DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]+|NLDATM[A-Z]*|(?:[EB]|IS)8601D[TNZX]": (1, "s"),
    r"DATE|(?:MMDDYY|DDMMYY|YYMMDD|MMYY|YYMM|YYQ)[BCDNPS]?|MONYY|YYMON|(?:WEEK|WORD)DAT[EX]"
    r"|JULIAN|NLDATE[A-Z]*|(?:[EB]|IS)8601DA": (1, "D"),
}
# What a date counts, by its display format. pyreadstat would leave many of them as numbers.
_CLOCKS = {
    "dta": {
        "%-?t?d.*": (1, "D"),
        "%-?t[cC].*": (1, "ms"),
        **{f"%-?t{unit}.*": (months, "M") for unit, months in (("m", 1), ("q", 3), ("h", 6))},
    },
    "sav": {"[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR": (1, "s")},
    **dict.fromkeys(("sas7bdat", "xpt"), _SAS_CLOCKS),
}
_ARROW_TYPES = {"string": pa.string(), "float": pa.float32()}
_CARD_BYTES = 80
_BYTES_PER_CELL = 48  # In Python, and then in Arrow.
_MOST_UNLABELLED = 10  # A scale from 0 to 10 often has labels at its ends alone.


def read_statistical(
    data: bytes, kind: str, name: str, options: Options, packed_size: int
) -> Table:
    stored, about = read_variables(data, kind, name, options.encoding, packed_size)
    columns, codebook, measures = {}, {}, []
    for clean, own in zip(column_names(own or "" for own in stored), stored, strict=True):
        labels = about.variable_value_labels.get(own, {})
        column = _without_marked(stored[own], labels, options.na_values)
        codes: dict[str, Code] = {}
        levels = pc.unique(column).drop_null().to_pylist() if labels else []
        if labelled := sum(level in labels for level in levels):
            is_measure = len(levels) - labelled > max(labelled, _MOST_UNLABELLED)
            if is_measure and column.type != pa.string():
                measures.append(clean)
            else:
                column, codes = with_labels(column, labels)
        columns[clean], codebook[clean] = column, Variable(about.column_names_to_labels[own], codes)
    doubt = (
        f"Only a few values have labels in {listing(measures)}, so all count as numbers. "
        "If those few mean that a value is missing, declare them with --na-values."
    )
    table = Table(
        name,
        "",
        kind,
        pa.table(columns),
        codebook=codebook,
        detected={"encoding": options.encoding or about.file_encoding},
        warnings=[doubt] if measures else [],
    )
    check_cell_sizes(table)
    return table


def read_variables(
    data: bytes, kind: str, name: str, encoding: str | None, packed_size: int
) -> tuple[dict[str, pa.ChunkedArray], Any]:
    """The columns, with null for whatever is declared missing, and pyreadstat's metadata."""
    if kind == "xpt" and len(data) % _CARD_BYTES:  # It states no count of its rows.
        raise DataError(f"{name} is cut off. Save it again.")
    library = load_library("pyreadstat", f"Reading {name}")
    read = getattr(library, f"read_{'xport' if kind == 'xpt' else kind}")
    settings = {"encoding": encoding, "output_format": "dict", "disable_datetime_conversion": True}
    with _reading(name, library):
        _, about = read(io.BytesIO(data), metadataonly=True, **settings)
        rows, width = about.number_rows or 0, about.number_columns
        check_column_count(width, name)
        size = rows * sum(about.variable_storage_width.values())
        check_unpacked(size, packed_size, name)
        require_memory(_BYTES_PER_CELL * rows * width + len(data), f"Reading {name}")
        values, about = read(io.BytesIO(data), **settings)
        return {own: _column(values.pop(own), own, about, kind) for own in list(values)}, about


def _column(values: list[Any], name: str, about: Any, kind: str) -> pa.ChunkedArray:
    stored_type = _ARROW_TYPES.get(about.readstat_variable_types[name], pa.float64())
    column, shown = pa.chunked_array([values], stored_type), about.original_variable_types[name]
    for pattern, (count, unit) in _CLOCKS[kind].items():
        if stored_type != pa.string() and re.fullmatch(rf"(?:{pattern})[\d.]*", shown or ""):
            column = _moments(count * column.cast(pa.float64()).to_numpy(), unit, EPOCHS[kind])
            break
    return simplest(column)


def _moments(counts: np.ndarray, unit: str, epoch: np.datetime64) -> pa.ChunkedArray:
    """To the millisecond, which is all that a double holds of the seconds since 1582."""
    is_blank, counts = np.isnan(counts), np.nan_to_num(counts)
    if unit == "s":
        counts, unit = counts * 1000, "ms"
    most = 1e15 if unit == "ms" else 1e7  # Beyond any calendar, and short of an overflow.
    whole = np.rint(counts) if unit == "ms" else np.floor(counts)
    moments = epoch.astype(f"M8[{unit}]") + whole.clip(-most, most).astype(np.int64)
    return pa.chunked_array([pa.array(moments.astype("M8[ms]"), mask=is_blank)])


def _without_marked(
    column: pa.ChunkedArray, labels: Mapping[Code, str], marks: Sequence[str]
) -> pa.ChunkedArray:
    """--na-values may name a labelled value by its code or by its label."""
    if not (labels and marks):
        return column
    given = pa.array(marks)
    is_mark = [pc.is_in(text, given) for text in (as_text(column), with_labels(column, labels)[0])]
    return simplest(null_where(pc.or_(*is_mark), column))


@contextlib.contextmanager
def _reading(name: str, library: Any) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (library.ReadstatError, library.PyreadstatError, ValueError, OverflowError, OSError):
        raise DataError(
            f"{name} is damaged or cut off, or its text is not in the encoding that it states. "
            "Save it again, or give --encoding."
        ) from None
