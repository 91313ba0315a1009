"""What becomes of missing values. It is always said aloud."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from weaklb_cli.arrays import Ints
from weaklb_cli.errors import DataError
from weaklb_cli.features.parsing import Cells
from weaklb_cli.options import Options
from weaklb_cli.tables.table import Table


@dataclass(frozen=True)
class Gaps:
    """Where values are missing. Those of consecutive stretches of a table can be merged."""

    size: int
    counts: Counter[str]
    incomplete: int = 0  # Rows that lack a value,
    void: int = 0  # and rows that lack all of several.
    first_gap: tuple[int, str] | None = None
    first_void: int | None = None

    @classmethod
    def of(cls, size: int, columns: Sequence[Cells], first_row: int = 0) -> "Gaps":
        flags = {cells.name: missing for cells in columns if (missing := cells.missing).any()}
        counts = Counter({name: int(missing.sum()) for name, missing in flags.items()})
        if not flags:
            return cls(size, counts)
        lacking = np.add.reduce(list(flags.values()), dtype=np.int32)
        incomplete, void = np.flatnonzero(lacking), np.flatnonzero(lacking == max(2, len(columns)))
        name = next(name for name, missing in flags.items() if missing[incomplete[0]])
        first_gap = (first_row + int(incomplete[0]), name)
        first_void = first_row + int(void[0]) if len(void) else None
        return cls(size, counts, len(incomplete), len(void), first_gap, first_void)

    def merge(self, later: "Gaps") -> "Gaps":
        return Gaps(
            self.size + later.size,
            self.counts + later.counts,
            self.incomplete + later.incomplete,
            self.void + later.void,
            self.first_gap or later.first_gap,
            self.first_void if self.void else later.first_void,
        )


def remaining_rows(columns: Sequence[Cells]) -> Ints:
    """Those that --missing drop leaves."""
    return np.flatnonzero(~np.logical_or.reduce([cells.missing for cells in columns]))


def settle_gaps(
    table: Table, gaps: Gaps, categories: Collection[str], options: Options
) -> list[str]:
    """The warnings that --missing calls for, or its error."""
    if gaps.first_gap is None:
        return []
    if options.missing == "error":
        raise DataError(
            f"{table.cell(*gaps.first_gap)}: the value is missing ({gaps.counts.total():,} in "
            "all). Fill it in, or give --missing keep, impute or drop."
        )
    if options.missing != "drop":
        warnings = _blank_warnings(gaps.counts, categories, options.missing)
        if gaps.first_void is not None:
            warnings.append(
                f"Some rows have no value in any chosen column ({gaps.void:,}, the first in "
                f"{table.locate(gaps.first_void)}). If they are no records, remove them."
            )
        return warnings
    listing = _listing(gaps.counts)
    if gaps.incomplete == gaps.size:
        raise DataError(
            f"Every row has a missing value ({listing}), so --missing drop leaves none. "
            "Give --missing keep, or leave such columns out."
        )
    return [f"Dropped {gaps.incomplete:,} of {gaps.size:,} rows for missing values ({listing})."]


def _blank_warnings(counts: dict[str, int], categories: Collection[str], policy: str) -> list[str]:
    on_scales = {name: count for name, count in counts.items() if name not in categories}
    coded = {name: count for name, count in counts.items() if name in categories}
    of_scales = "Missing values are kept as blanks ({})."
    if policy == "impute":
        of_scales = (
            "Missing values get invented ones, from the means of other records ({}). "
            "--missing keep invents nothing."
        )
    texts = (on_scales, of_scales), (coded, "Missing values count as a value of their own ({}).")
    return [text.format(_listing(affected)) for affected, text in texts if affected]


def _listing(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} in {name!r}" for name, count in counts.items())
