"""Values in a tree. A cluster publishes its members' lowest common ancestor.

Going up h of the tree's H levels costs h / H of a mismatch. So each level is a coordinate, with the
code of the value's ancestor there, and an ancestor has a code below it that no record has.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Flags, Floats, Ints, as_ints
from weaklb_cli.features.kinds.category import Category
from weaklb_cli.features.summaries import CATEGORY, HIERARCHY, Summary
from weaklb_cli.features.treatments import Treatment
from weaklb_cli.features.trees import ROOT, Path, paths_of
from weaklb_cli.options import Options
from weaklb_cli.tables.plain import as_text


@dataclass(frozen=True)
class Hierarchy(Category):
    """Its levels are the values, those of one ancestor side by side, and then the ancestors."""

    ancestors: Ints = None  # type: ignore[assignment]  # (heights, values): what each publishes as.
    codes: Ints = None  # type: ignore[assignment]  # (coordinates, levels)
    shares: tuple[float, ...] = ()  # Of the column's weight, for each coordinate.

    kind = HIERARCHY

    @classmethod
    def fit(cls, summary: Summary, treatment: Treatment, options: Options) -> Self:
        paths = cls._paths(as_text(summary.levels).to_pylist(), treatment)
        paths.sort(key=lambda path: [(label is None, label) for label in path[::-1]])
        count, height = len(paths), len(paths[0]) - 1
        groups = np.array([_runs([path[at:] for path in paths]) for at in range(height + 1)])
        # Where one label names several nested groups, a reader must take it for the largest.
        spans: dict[str | None, tuple[int, int]] = {}
        for at, own in enumerate(groups):
            starts = np.flatnonzero(np.diff(own, prepend=-1))
            for start, size in zip(starts.tolist(), np.bincount(own).tolist(), strict=True):
                if size > spans.get(paths[start][at], (0, 0))[1]:
                    spans[paths[start][at]] = start, size
        inner = [label for label, (_, size) in spans.items() if size > 1]
        places = {label: count + at for at, label in enumerate(inner)}
        firsts = np.array([*range(count), *(spans[label][0] for label in inner)], np.int64)
        lasts = np.array([*range(count), *(sum(spans[label]) - 1 for label in inner)], np.int64)
        _, heights, repeats = np.unique(-groups[:-1, -1], return_index=True, return_counts=True)
        axes = groups[heights]  # Levels that part the values alike are one coordinate.
        shares = (repeats / height) ** (1 if options.metric == "manhattan" else 0.5)
        return cls(
            summary.name,
            treatment.weight,
            levels=pa.array([path[0] for path in paths] + inner, pa.string()),
            ancestors=np.array(
                [
                    [places.get(path[at], own) for own, path in enumerate(paths)]
                    for at in range(height + 1)
                ]
            ),
            codes=np.where(axes[:, firsts] == axes[:, lasts], axes[:, firsts], count),
            shares=tuple(shares.tolist()),
        )

    @staticmethod
    def _paths(values: list[str | None], treatment: Treatment) -> list[Path]:
        return paths_of(values, treatment)

    @property
    def axis_weights(self) -> list[float]:
        return [self.weight * share for share in self.shares]

    @property
    def uses_ends(self) -> bool:
        return True

    def values_of(self, cells: Any) -> Floats:
        """NaN for a value that the tree lacks."""
        values = self.levels[: self.ancestors.shape[1]]
        return pc.index_in(as_text(cells), values).cast(pa.float64()).to_numpy()

    def coordinates(self, values: Floats) -> list[Floats]:
        return list(self.codes[:, as_ints(values)].astype(float))

    def publish(self, centers: Floats, ends: Sequence[Floats]) -> list[pa.Array]:
        low, high = (self.ancestors[:, as_ints(end)] for end in ends)
        return [self.levels.take(low[(low == high).argmax(axis=0), np.arange(len(centers))])]

    def covers(self, real: Floats, shown: Floats) -> Flags:
        return (self.ancestors[:, as_ints(real)] == shown).any(axis=0)

    def _parse(self, published: pa.ChunkedArray) -> pa.ChunkedArray:
        from_the_end = pc.index_in(as_text(published), self.levels[::-1])
        return pc.subtract(len(self.levels) - 1, from_the_end)


class CommonCategory(Hierarchy):
    """A category that is published only if all members have it: a tree of one level."""

    kind = CATEGORY

    @staticmethod
    def _paths(values: list[str | None], treatment: Treatment) -> list[Path]:
        return [(value, ROOT) for value in values]


def _runs(keys: list[Path]) -> Ints:
    """A number for each run of equal keys."""
    return np.cumsum([False, *(one != other for one, other in zip(keys[1:], keys, strict=False))])
