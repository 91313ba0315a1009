"""The tables of a release."""

from dataclasses import dataclass

import pyarrow as pa


@dataclass(frozen=True)
class Contents:
    """Exactly as written, or about to be. A `WrittenRows` may stand in for a table."""

    representatives: pa.Table
    assignments: pa.Table
    microdata: pa.Table | None = None
