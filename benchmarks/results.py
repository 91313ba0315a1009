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
    tables: dict[str, list[list[str]]] = field(default_factory=dict)  # By title, the header first.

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

    def row(self, title: str, cells: dict[str, object]) -> None:
        rows = self.tables.setdefault(title, [list(cells), ["---"] * len(cells)])
        rows.append([str(cell) for cell in cells.values()])
        print(" | ".join(rows[-1]), file=sys.stderr, flush=True)

    def figure(self, title: str, work: str, measured: str) -> None:
        self.row(title, {"Work": work, "Measured": measured})

    def as_markdown(self) -> str:
        return "\n\n".join(
            f"## {title}\n\n" + "\n".join(f"| {' | '.join(row)} |" for row in rows)
            for title, rows in self.tables.items()
        )
