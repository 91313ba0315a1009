"""How much work each `--effort` buys. All of it is counted in steps, never in seconds."""

from dataclasses import dataclass, replace

_LARGE_TABLE = 1_000_000
_SMALL_TABLE = 30_000
_PROVEN_TABLE = 400_000
_MOST_BONUS, _MOST_BIDDING_BONUS = 60.0, 3.0
_HASTY = 1.45
_VALUES_PER_LOOK = 60  # A search compares so many values while a bound looks at one pair.


@dataclass(frozen=True)
class Effort:
    neighbours: int  # Listed per record.
    sweeps: int  # Of annealing over all records,
    cycles: int  # split among this many coolings.
    bid_rounds: int  # Of bidding, for clusters of 20 or more.
    swaps: float  # Candidates times records, when centers are few and are records.
    relocations: float  # Attempts to move a center, times records, when clusters are large.
    alternations: int  # Between assigning all records and moving the centers.
    bound_pairs: float  # Pairs of records that the search for a lower bound may look at.
    set_rounds: int  # Of pricing sets for that bound, at the most.
    regions: float  # That an integer program may solve anew.
    haste: float = 1.0  # Of the search for neighbours. Above 1 it is quicker, and proves less.

    @property
    def search_work(self) -> float:
        """Values that may be compared to make neighbours exact on a wide table."""
        return _VALUES_PER_LOOK * self.bound_pairs


_ON_LARGE_TABLES = {
    "none": Effort(8, 0, 0, 0, 0, 0, 0, 2e8, 0, 0),
    "fast": Effort(8, 4, 1, 2, 1e8, 2e5, 4, 2e8, 0, 0),
    "normal": Effort(12, 24, 3, 4, 2e9, 2e6, 12, 1e9, 18, 0),
    "thorough": Effort(20, 120, 32, 14, 1.5e10, 1.2e7, 40, 8e9, 40, 8),
}


def plan_effort(name: str, size: int, table_size: int) -> Effort:
    """The work for `size` records of a table. A small table gets more of it per record."""
    effort, share = _ON_LARGE_TABLES[name], size / table_size
    bonus = min(max(_LARGE_TABLE / table_size, 1.0) ** 0.6, _MOST_BONUS)
    # Proving set prices takes more looks per record than a large table would otherwise get.
    proving = min(max(table_size / _PROVEN_TABLE, 1.0), 2.5) if name == "thorough" else 1.0
    is_small = table_size <= _SMALL_TABLE
    return replace(
        effort,
        neighbours=max(effort.neighbours, 24 if is_small else 0),
        sweeps=int(effort.sweeps * bonus),
        cycles=effort.cycles if is_small and share > 0.1 else 1,
        bid_rounds=int(effort.bid_rounds * min(bonus, _MOST_BIDDING_BONUS)),
        swaps=effort.swaps * share,
        relocations=effort.relocations * share,
        bound_pairs=effort.bound_pairs * share * proving,
        regions=effort.regions * share,
        haste=_HASTY if name == "fast" and table_size > _LARGE_TABLE / 2 else 1.0,
    )
