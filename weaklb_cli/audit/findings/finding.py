"""A measure in plain words."""

from dataclasses import dataclass
from typing import Any

from weaklb_cli.audit.phrases import counted, names

_MOST_NAMES = 3

Figures = dict[str, Any]  # The report's `risk` or `utility`.


@dataclass(frozen=True)
class Finding:
    topic: str
    text: str
    advice: str | None = None  # A finding with advice is a warning.


def by_column(figures: Figures, measure: str) -> dict[str, Any]:
    """For the columns that have this measure."""
    return {name: own[measure] for name, own in figures["columns"].items() if measure in own}


def quoted(columns: list[str]) -> str:
    return names(list(map(repr, columns)), _MOST_NAMES)


def listed(counts: dict[str, int], noun: str = "cluster") -> str:
    """Such as "3 clusters for 'age' and 1 for 'pay'", the largest counts first."""
    worst = sorted(filter(counts.get, counts), key=lambda name: -counts[name])
    parts = [f"{counted(counts[worst[0]], noun)} for {worst[0]!r}"]
    parts += [f"{counts[name]:,} for {name!r}" for name in worst[1:_MOST_NAMES]]
    if len(worst) > _MOST_NAMES:
        parts.append(f"some for {counted(len(worst) - _MOST_NAMES, 'more column')}")
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
