"""All that a run needs to know of its input."""

from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.features.encoding import Encoding, Values
from weaklb_cli.geometry.space import Space
from weaklb_cli.workers import Workers


@dataclass(frozen=True)
class Features:
    """Arrays and tables have an entry per point, unless their comment says otherwise."""

    space: Space  # A point per record that was not dropped, in input order. Not centered.
    rows: Ints  # The input row of each point, ascending.
    encoding: Encoding
    values: Values  # The quasi-identifiers in their own units, with missing values filled.
    min_sizes: Ints
    is_metric: bool = True
    strata: Ints | None = None  # Codes from 0, in the order of their values.
    strata_values: pa.Table | None = None  # A row per code, in the input's types.
    sensitive: Ints | None = None  # Codes from 0. Missing values share the last one.
    sensitive_is_ordered: bool = False  # The column holds numbers or dates; codes are ranks.
    ids: pa.Array | None = None  # Text.
    kept: pa.Table | None = None
    # For the report: name, sha256, format, rows (with those dropped), columns, kinds, strata,
    # kept, unused_columns, detected, skipped, dropped (rows), filled (a count by column).
    description: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)  # Those of the table too.

    def decode(
        self, centers: Floats, center_rows: Ints | None = None, workers: Workers | None = None
    ) -> pa.Table:
        """What is published for `centers`. Give `center_rows` if they are those points."""
        return self.encoding.decode(centers, center_rows, self.values, workers)
