"""What a piece of a table shows of one column. The summaries of pieces can be merged."""

from dataclasses import dataclass, field, replace

import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.errors import NeedsWholeTable
from weaklb_cli.features.moments import Moments

NUMBER, DATE, CATEGORY, ORDINAL, HIERARCHY = "number", "date", "category", "ordinal", "hierarchy"
CODED = (CATEGORY, HIERARCHY)  # Their cells are compared, never measured.
FEW_VALUES = 8
_ROWS_PER_VALUE = 5  # With fewer, a short table has few values by chance.
TICKS_PER_DAY = {"day": 1, "s": 86_400, "ms": 86_400_000, "us": 86_400_000_000}
MOST_LEVELS = 2_000_000  # The work on every piece holds them all.


@dataclass(frozen=True)
class Summary:
    name: str
    kind: str
    moments: Moments = field(default_factory=Moments)
    levels: pa.Array | None = None
    tick: str = "day"
    zone: str | None = None
    rows: int = 0
    decimals: float = 0  # The most that a number has, if that was asked. Infinite for very many.
    few: frozenset[float] | None = None  # A number's values, if it has no more than FEW_VALUES.

    @property
    def is_coarse(self) -> bool:
        """Whether it is a number with two values, or a few whole ones."""
        few = self.few or frozenset()
        repeats = self.rows >= _ROWS_PER_VALUE * (len(few) - 1)
        return repeats and (len(few) == 2 or (len(few) > 2 and all(own % 1 == 0 for own in few)))

    def merge(self, other: "Summary") -> "Summary":
        if self.levels is not None:
            levels = sorted_levels(pa.chunked_array([self.levels, other.levels]))
            check_level_count(len(levels), [self.name])
            return replace(self, levels=levels)
        tick = max(self.tick, other.tick, key=TICKS_PER_DAY.__getitem__)
        few = None if self.few is None or other.few is None else self.few | other.few
        return replace(
            self,
            moments=self.moments.merge(other.moments),
            tick=tick,
            rows=self.rows + other.rows,
            decimals=max(self.decimals, other.decimals),
            few=few if few is not None and len(few) <= FEW_VALUES else None,
        )


def sorted_levels(cells: pa.ChunkedArray) -> pa.Array:
    """The different values in order, with a null last."""
    return pc.unique(cells).sort()


def check_level_count(count: int, names: list[str]) -> None:
    if count > MOST_LEVELS:
        raise NeedsWholeTable(
            f"Column {names[0]!r} has over {MOST_LEVELS:,} different values, too many for "
            "--scheduler. Coarsen it, leave it out, or give it as --id-column."
        )
