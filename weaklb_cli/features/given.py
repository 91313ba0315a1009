"""What a survey is told in place of finding it out: by an earlier attempt, or by a report."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Given:
    suppressed: Mapping[str, list[int]] = field(default_factory=dict)  # Rows, by the reason.
    trees: Mapping[str, list[list[str]]] = field(default_factory=dict)  # In place of their files.
    knows_orders: bool = True  # Otherwise an ordered categorical is a plain one.
    advises: bool = True
    unused: Collection[str] = ()  # Not chosen by default, though a later weaklb can read them.

    @classmethod
    def by_report(cls, described: Mapping[str, Any], *, is_early: bool) -> "Given":
        suppressed, trees = described.get("suppressed_rows", {}), described.get("hierarchies", {})
        unused = described.get("unused_columns", ())
        return cls(suppressed, trees, knows_orders=not is_early, advises=False, unused=unused)

    @property
    def left_out(self) -> tuple[int, ...]:
        return tuple(sorted({row for rows in self.suppressed.values() for row in rows}))
