"""A table as a Stata or SPSS file, with the labels of its own values and no others, and back."""

import re
import tempfile
from collections.abc import Mapping
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.errors import DataError
from weaklb_cli.tables.codebook import Code, with_labels
from weaklb_cli.tables.formats import load_library
from weaklb_cli.tables.legend import Legend
from weaklb_cli.tables.plain import as_text
from weaklb_cli.tables.portable import simplest, storable
from weaklb_cli.tables.statistical import EPOCHS, read_variables

_EARLIEST = {"dta": datetime(100, 1, 1), "sav": datetime(1582, 10, 15)}
# A date's display format, and the milliseconds that it counts in.
_CLOCKS = {
    "dta": {
        pa.date32(): ("%tdCCYY-NN-DD", 86_400_000),
        pa.timestamp("s"): ("%tc", 1),
        pa.timestamp("ms"): ("%tcDDmonCCYY_HH:MM:SS.sss", 1),
    },
    "sav": {
        pa.date32(): ("SDATE10", 1000),
        pa.timestamp("s"): ("DATETIME20", 1000),
        pa.timestamp("ms"): ("DATETIME24.3", 1000),
    },
}
_LARGEST_LONG = 2_147_483_620  # Stata's missing values lie above it.
_LONGEST_TITLE = {"dta": 80, "sav": 255}  # In bytes, like the next.
_LONGEST_LABEL = {"dta": 32_000, "sav": 120}
# The time of writing is replaced, so that equal tables give equal files.
_CLOCK_READINGS = {
    "dta": (rb"(?s)(?<=<timestamp>\x11).{17}", b"01 Jan 1980 00:00"),
    "sav": (rb"(?s)(?<=\A.{92}).{17}", b"01 Jan 8000:00:00"),
}


def statistical_bytes(table: pa.Table, kind: str, legend: Legend) -> bytes:
    import pandas as pd

    columns, titles, labels, formats = {}, {}, {}, {}
    stored_names = legend.stored_names(kind)
    for name in table.column_names:
        stored, variable = stored_names[name], legend.variable(name)
        column = storable(table[name], _EARLIEST[kind], is_verbatim=name in legend.verbatim)
        if variable.codes:
            column, labels[stored] = _coded(column, variable.codes, kind)
        if title := variable.title or (name if name != stored else None):
            titles[stored] = title.encode()[: _LONGEST_TITLE[kind]].decode(errors="ignore")
        columns[stored], formats[stored] = _series(column, kind)
    settings = {
        "column_labels": titles,
        "variable_value_labels": labels,
        "variable_format": {name: own for name, own in formats.items() if own},
    }
    data = _written(pd.DataFrame(columns), kind, settings)
    return re.sub(*_CLOCK_READINGS[kind], data, count=1)


def read_statistical_output(data: bytes, kind: str, name: str, legend: Legend) -> pa.Table:
    columns, about = read_variables(data, kind, name, None, len(data))
    for own, labels in about.variable_value_labels.items():
        columns[own] = with_labels(columns[own], labels)[0]
    names = {stored: own for own, stored in legend.stored_names(kind).items()}
    return pa.table(list(columns.values()), names=[names.get(own, own) for own in columns])


def _coded(
    text: pa.ChunkedArray, known: Mapping[str, Code], kind: str
) -> tuple[pa.ChunkedArray, dict[Code, str]]:
    """The codes and their labels, or the text itself if the format cannot label such codes."""
    levels = pc.unique(text).drop_null().sort()
    taken, texts = set(known.values()), levels.to_pylist()
    # What stands for several values, such as *, has no code yet.
    spell = str if isinstance(next(iter(taken)), str) else int
    spare = (spell(code) for code in count(-1, -1) if spell(code) not in taken)
    listed = [known[own] if own in known else next(spare) for own in texts]
    codes = simplest(pa.chunked_array([listed]))
    is_long = any(len(own.encode()) > _LONGEST_LABEL[kind] for own in texts)
    if not texts or is_long or (kind == "dta" and not _fits_long(codes)):
        return text, {}
    triples = zip(codes.to_pylist(), as_text(codes).to_pylist(), texts, strict=True)
    labels = {code: own for code, spelled, own in triples if own != spelled}
    return codes.take(pc.index_in(text, levels)), labels


def _fits_long(column: pa.ChunkedArray) -> bool:
    return column.type == pa.int64() and (pc.max(pc.abs(column)).as_py() or 0) <= _LARGEST_LONG


def _series(column: pa.ChunkedArray, kind: str) -> tuple[Any, str | None]:
    """The values for pyreadstat, and their display format."""
    import pandas as pd

    if column.type == pa.string():
        return pd.Series(column.fill_null("").to_pylist(), dtype=object), None
    if column.type in _CLOCKS[kind]:
        shown, step = _CLOCKS[kind][column.type]
        moments = column.cast(pa.timestamp("ms")).to_numpy()
        return (moments - EPOCHS[kind]) / np.timedelta64(step, "ms"), shown
    if kind == "dta" and _fits_long(column):
        return pd.array(column.to_pylist(), "Int32"), None
    whole = {"dta": "%16.0f", "sav": "F16.0"}[kind] if column.type == pa.int64() else None
    return column.cast(pa.float64()).to_numpy(), whole


def _written(frame: Any, kind: str, settings: dict[str, Any]) -> bytes:
    library = load_library("pyreadstat", f"--format {kind}")
    # Stata 14 is the first with Unicode. Only Stata/MP would open a later version.
    settings = settings | ({"version": 14} if kind == "dta" else {"row_compress": True})
    with tempfile.TemporaryDirectory() as folder:  # pyreadstat writes only to a local path.
        path = Path(folder, "table")
        try:
            getattr(library, f"write_{kind}")(frame, path, **settings)
        except (library.ReadstatError, library.PyreadstatError):
            raise DataError(
                f"The release does not fit --format {kind}: a text is too long or a number too "
                "large, or the folder for temporary files is full. Choose another --format."
            ) from None
        return path.read_bytes()
