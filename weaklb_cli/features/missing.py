"""What becomes of missing values. It is always said aloud."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from weaklb_cli.arrays import Ints
from weaklb_cli.errors import DataError
from weaklb_cli.features.cells import Cells
from weaklb_cli.features.column import CATEGORY
from weaklb_cli.tables.table import Table


@dataclass(frozen=True)
class Gaps:
    rows: Ints  # Those that stay.
    filled: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def settle_gaps(table: Table, columns: Sequence[Cells], policy: str) -> Gaps:
    size = table.data.num_rows
    flags = {cells.name: missing for cells in columns if (missing := cells.missing).any()}
    counts = {name: int(missing.sum()) for name, missing in flags.items()}
    if not counts:
        return Gaps(np.arange(size))
    if policy == "impute":
        warnings = _filling_warnings(columns, counts)
        is_void = np.logical_and.reduce(list(flags.values()))
        if len(flags) == len(columns) > 1 and is_void.any():
            warnings.append(
                f"Some rows have no value in any chosen column ({int(is_void.sum()):,}, the first "
                f"in {table.locate(int(is_void.argmax()))}). If they are no records, remove them."
            )
        return Gaps(np.arange(size), counts, warnings)
    incomplete = np.logical_or.reduce(list(flags.values()))
    if policy == "error":
        row = int(incomplete.argmax())
        name = next(name for name, missing in flags.items() if missing[row])
        raise DataError(
            f"{table.cell(row, name)}: the value is missing ({sum(counts.values()):,} in all). "
            "Fill it in, or give --missing impute or --missing drop."
        )
    if incomplete.all():
        raise DataError(
            f"Every row has a missing value ({_listing(counts)}), so --missing drop leaves none. "
            "Give --missing impute, or leave such columns out."
        )
    warning = (
        f"Dropped {int(incomplete.sum()):,} of {size:,} rows for missing values "
        f"({_listing(counts)})."
    )
    return Gaps(np.flatnonzero(~incomplete), warnings=[warning])


def _filling_warnings(columns: Sequence[Cells], counts: dict[str, int]) -> list[str]:
    categories = {cells.name for cells in columns if cells.kind == CATEGORY}
    means = {name: count for name, count in counts.items() if name not in categories}
    blanks = {name: count for name, count in counts.items() if name in categories}
    return [
        f"Missing values {outcome} ({_listing(affected)}). --missing drop leaves such rows out."
        for affected, outcome in (
            (means, "were filled with the column's mean"),
            (blanks, "count as a value of their own"),
        )
        if affected
    ]


def _listing(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} in {name!r}" for name, count in counts.items())
