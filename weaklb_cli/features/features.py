"""The records of a table, or of any part of it, with all that a run needs to know of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Flags, Floats, Ints, as_ints
from weaklb_cli.features.encoding import Encoding, Values
from weaklb_cli.features.outline import Outline
from weaklb_cli.geometry.space import Space, with_matrix
from weaklb_cli.workers import Workers


@dataclass(frozen=True)
class Features:
    """All but the outline has an entry per record: an array, or arrays by their column's name."""

    outline: Outline
    rows: Ints  # In the input.
    values: Values = field(default_factory=dict)  # The quasi-identifiers, with blanks filled.
    blanks: Mapping[str, Flags] = field(default_factory=dict)  # For `outline.with_blanks`.
    sensitive: Mapping[str, Ints] = field(default_factory=dict)
    kept: Mapping[str, pa.ChunkedArray] = field(default_factory=dict)
    strata: Ints | None = None  # Positions in `outline.strata`.
    people: Ints | None = None  # Equal for one person's records. None if nobody has two.
    weights: Floats | None = None
    min_sizes: Ints | None = None  # Of --min-size-column.
    ids: pa.ChunkedArray | None = None  # Text.

    @property
    def encoding(self) -> Encoding:
        return self.outline.encoding

    def space(self, workers: Workers | None = None) -> Space:
        """A point per record. Not centered."""
        space, matrix = self.encoding.space(self.values, workers), self.outline.matrix
        return space if matrix is None else with_matrix(space, matrix)

    @property
    def masses(self) -> Floats:
        """The weights, or else ones."""
        return np.ones(len(self.rows)) if self.weights is None else self.weights

    def real_values(self, name: str) -> Floats:
        """With NaN for a blank."""
        values = self.values[name]
        return np.where(self.blanks[name], np.nan, values) if name in self.blanks else values

    def take(self, records: Ints) -> "Features":
        return _assembled(
            self.outline, {key: own.take(records) for key, own in self._flat().items()}
        )

    def pack(self) -> pa.Table:
        """To send elsewhere. Columns whose names have no colon may be added on the way."""
        return pa.table(replace(self, ids=None)._flat())

    @staticmethod
    def unpack(outline: Outline, table: pa.Table) -> "Features":
        columns = {key: table[key] for key in table.column_names if ":" in key}
        for key, column in columns.items():
            if not key.startswith("kept:"):
                own = column.to_numpy()
                columns[key] = as_ints(own) if own.dtype == np.int64 else own
        return _assembled(outline, columns)

    def _flat(self) -> dict[str, Any]:
        flat = {}
        for part in fields(self)[1:]:
            held = getattr(self, part.name)
            for name, own in (held if isinstance(held, Mapping) else {"": held}).items():
                if own is not None:
                    flat[f"{part.name}:{name}"] = own
        return flat


def _assembled(outline: Outline, flat: Mapping[str, Any]) -> Features:
    parts: dict[str, Any] = {}
    for key, own in flat.items():
        part, _, name = key.partition(":")
        parts[part] = parts.get(part, {}) | {name: own} if name else own
    return Features(outline, **parts)
