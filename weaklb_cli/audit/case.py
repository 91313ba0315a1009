"""A release under audit, and how it is cut into pieces."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from weaklb_cli.arrays import Ints
from weaklb_cli.audit.contents import Contents
from weaklb_cli.features.build import Piece, read_records
from weaklb_cli.features.encoding import CENTER_ROW
from weaklb_cli.features.features import Features
from weaklb_cli.features.kinds.number import range_names
from weaklb_cli.features.outline import Outline
from weaklb_cli.features.roles import POPULATION
from weaklb_cli.features.summaries import CATEGORY, CODED, DATE, NUMBER
from weaklb_cli.options import Options
from weaklb_cli.tables.legend import Legend

WHOLE_NUMBER = "whole number"
IN_ONE_PIECE = 2**62


@dataclass(frozen=True)
class Input:
    """The table that a release was made from."""

    outline: Outline
    pieces: Sequence[Piece] = ()
    features: Features | None = None  # In place of pieces, if all are in memory.

    @classmethod
    def of(cls, features: Features) -> "Input":
        return cls(features.outline, features=features)

    def read(self, stretch: int) -> Features:
        return self.features or read_records(self.outline, self.pieces[stretch])


@dataclass(frozen=True)
class Case:
    """Records come in *stretches* of rows, and clusters in *parts* of the representatives."""

    options: Options
    described: dict[str, Any]  # The report's `input`.
    contents: Contents
    input: Input | None
    task_rows: int = IN_ONE_PIECE
    is_early: bool = False  # Made by weaklb 1.0.0, which knew fewer rules.
    # The links before each stretch and each part, and then all. `check_forms` counts them.
    stretch_links: Ints = field(default_factory=lambda: np.zeros(1, np.int64))
    part_links: Ints = field(default_factory=lambda: np.zeros(1, np.int64))

    @property
    def outline(self) -> Outline:
        assert self.input is not None
        return self.input.outline

    @property
    def clusters(self) -> int:
        return len(self.contents.representatives)

    @property
    def mean_weight_column(self) -> list[str]:
        """That of the microdata, if they have one."""
        name = self.described.get("weight_column") or ""
        return [name] if self.options.weight_column and name not in self.described["kept"] else []

    @property
    def min_size(self) -> int:
        return self.options.min_size or (self.outline.least_bound if self.input else 1)

    @property
    def least(self) -> int:
        """What a cluster must weigh, and how many people it must hold."""
        return self.options.least_weight(self.min_size)

    @property
    def first_rows(self) -> Ints:
        """Of each stretch."""
        if self.input:
            return np.array([piece.first_row for piece in self.input.pieces] or [0])
        count = 1 + len(self.contents.assignments) // self.task_rows
        return np.arange(count) * (self.described["rows"] // count)

    @property
    def first_ids(self) -> Ints:
        """Of each part, and then the number of clusters."""
        count = max(1, min(self.clusters, -(-len(self.contents.assignments) // self.task_rows)))
        return np.arange(count + 1) * self.clusters // count

    @property
    def first_targets(self) -> Ints:
        """A part with many links shares them among several targets."""
        shares = np.maximum(1, np.rint(np.diff(self.part_links) / self.task_rows).astype(np.int64))
        return np.append(0, np.cumsum(shares))


def published_kinds(described: dict[str, Any], options: Options) -> dict[str, str]:
    """The kind of each published column, from the report's `input`. Text is a category."""
    kinds = dict.fromkeys(described["strata"], CATEGORY)
    if options.metric == "precomputed":
        return kinds | {CENTER_ROW: WHOLE_NUMBER}
    for name in described["columns"]:
        kind = described["kinds"].get(name, NUMBER)
        names = range_names(name) if options.ranges and kind not in CODED else [name]
        kinds |= dict.fromkeys(names, kind if kind in (NUMBER, DATE) else CATEGORY)
    return kinds


def published_legend(described: dict[str, Any], options: Options) -> Legend:
    """Of the public tables."""
    kinds, kept = published_kinds(described, options), described["kept"]
    names = [*heading(options), *kinds, *filter(None, [described.get("weight_column")]), *kept]
    text = [name for name, kind in kinds.items() if kind == CATEGORY]
    return Legend(list(dict.fromkeys(names)), {*text, *kept})


def heading(options: Options) -> list[str]:
    """The columns of the representatives that come before their values."""
    return ["cluster_id", "cluster_weight", *([POPULATION] if options.weight_column else [])]


def released_records(described: Mapping[str, Any]) -> int:
    return described["rows"] - described["dropped"] - described.get("suppressed", 0)
