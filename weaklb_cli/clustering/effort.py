"""How much work each `--effort` buys. All of it is counted in steps, never in seconds."""

from dataclasses import dataclass

_LARGE_TABLE = 1_000_000


@dataclass(frozen=True)
class Effort:
    neighbours: int  # Listed per record on a large table.
    sweeps: int  # Of annealing, on a large table.
    cycles: int  # Times that annealing starts over on a small one.
    swaps: int  # Candidates tried per center, when centers are few and are records.
    relocations: int  # Attempts to move a whole cluster elsewhere, when clusters are large.
    alternations: int  # Between assigning all records and moving the centers.
    bound_links: float  # Pairs of records that the search for a lower bound may look at.


EFFORTS = {
    "none": Effort(8, 0, 0, 0, 0, 0, 2e8),
    "fast": Effort(8, 6, 1, 100, 24, 4, 2e8),
    "normal": Effort(16, 40, 2, 1000, 200, 12, 1.5e9),
    "thorough": Effort(24, 160, 6, 8000, 1200, 40, 8e9),
}


def small_table_bonus(size: int) -> float:
    """Work per record grows as tables shrink, since seconds are cheap there: from 1 to 40 times."""
    return min(max(_LARGE_TABLE / size, 1.0) ** 0.55, 40.0)


def neighbour_count(effort: Effort, size: int) -> int:
    return 32 if size <= 30_000 else effort.neighbours
