"""What the benchmarks are given, and the tables that they print."""

import sys
from dataclasses import dataclass, field
from pathlib import Path

from benchmarks import runs
from benchmarks.tables import write_clumps


@dataclass
class Bench:
    scratch: Path
    data: Path | None
    goals: list[tuple[str, str, str, str]] = field(default_factory=list)
    details: list[str] = field(default_factory=list)

    def anonymize(self, table: Path, options: str) -> runs.Run:
        return runs.anonymize(table, self.scratch / "release", options)

    def peer(self, name: str, table: Path, *numbers: int) -> runs.Run:
        return runs.peer(name, table, self.scratch, *numbers)

    def public(self, name: str) -> Path:
        assert self.data is not None
        return self.data / name

    def clumps(self, rows: int, columns: int = 8) -> Path:
        path = self.scratch / f"clumps-{rows}-{columns}.parquet"
        if not path.exists():
            write_clumps(path, rows, columns)
        return path

    def goal(self, work: str, goal: str, measured: str, is_met: bool) -> None:
        self.goals.append((work, goal, measured, "yes" if is_met else "**no**"))
        print(" | ".join(self.goals[-1]), file=sys.stderr, flush=True)

    def detail(self, title: str, header: list[str], rows: list[list[str]]) -> None:
        self.details.append(f"### {title}\n\n{_markdown(header, rows)}")

    def as_markdown(self) -> str:
        goals = _markdown(["Work", "Goal", "Measured", "Met"], [list(row) for row in self.goals])
        return "\n\n".join([goals, *self.details])


def _markdown(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])
