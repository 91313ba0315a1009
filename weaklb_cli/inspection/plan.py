"""From the roles of single columns to the options of a release."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from weaklb_cli.arrays import Ints
from weaklb_cli.features.roles import Roles
from weaklb_cli.features.summaries import CATEGORY, HIERARCHY, NUMBER
from weaklb_cli.features.trees import PREFIX
from weaklb_cli.inspection import vocabulary as words
from weaklb_cli.inspection.profiles import BLANK, Profile, combined, headcounts, people_of
from weaklb_cli.inspection.suggestions import (
    IDENTIFIER,
    QUASI,
    SENSITIVE,
    STRATUM,
    UNUSED,
    WEIGHT,
    Suggestion,
)

_CLUSTERS_PER_STRATUM = 20  # On average at least, or the numbers within one are too coarse.
_KEPT_SHARE = 0.8  # The audit warns of a category that keeps less.
_MINORITY = 0.05
# Losing such a column then costs as much as nine others, so its small groups stay together.
_MINORITY_WEIGHT = 3
_COMMON_ZEROS, _HEAPED_ZEROS = 0.05, 0.01
_MOST_STRANDED = 0.02  # The share of rows whose pattern of zeros may be too rare for a cluster.


@dataclass(frozen=True)
class Plan:
    suggestions: dict[str, Suggestion]
    options: dict[str, Any]  # By their long names. Some are empty.
    people: int


def make_plan(
    columns: Mapping[str, Profile], found: Mapping[str, Suggestion], given: Roles, min_size: int
) -> Plan:
    suggestions = dict(found)

    def having(role: str, kind: str | None = None) -> list[Profile]:
        return [
            columns[name]
            for name, own in suggestions.items()
            if own.role == role and kind in (None, own.kind or columns[name].kind)
        ]

    def add(name: str, remark: str, role: str | None = None) -> None:
        own = suggestions[name]
        suggestions[name] = replace(own, role=role or own.role, reason=f"{own.reason}; {remark}")

    identifiers = having(IDENTIFIER)
    person = columns[given.person_column] if given.person_column else _person(identifiers)
    people = people_of(person) if person and person.distinct < person.filled else None
    if person and people is not None:
        add(person.name, "repeats, so B counts its values")
    unique = [own.name for own in identifiers if own.distinct == len(own.codes)]
    id_column = given.id_column or next(iter(unique), person and person.name)

    weight = given.weight_column or next((own.name for own in having(WEIGHT)), None)
    for other in having(WEIGHT):
        if other.name != weight:
            add(other.name, "only one counts", UNUSED)

    splitter = _Splitter(
        np.zeros(len(next(iter(columns.values())).codes), np.int64), people, min_size
    )
    for column in having(STRATUM):
        splitter = splitter.by(column.codes)
    for column in sorted(having(QUASI, CATEGORY), key=_urgency):
        others = [own for own in having(QUASI, CATEGORY) if own is not column]
        finer = splitter.by(column.codes)
        if len(having(QUASI)) > 1 and finer.is_roomy and finer.spares(others, splitter):
            splitter = finer
            add(column.name, "every group is large enough to stay apart", STRATUM)
    minorities = [own.name for own in having(QUASI, CATEGORY) if splitter.has_minority(own)]
    zeros = splitter.separable_zeros(having(QUASI, NUMBER))
    for name in minorities:
        add(name, "weighs more, for its minorities")
    for name in zeros:
        add(name, "zeros stay zeros")

    sensitive = [own.name for own in having(SENSITIVE)]
    is_diverse = bool(sensitive) and all(map(splitter.allows_diversity, having(SENSITIVE)))
    options = {
        "min_size": min_size,
        "columns": [own.name for own in having(QUASI)],
        "strata": [own.name for own in having(STRATUM)],
        "categorical": [name for name, own in suggestions.items() if own.kind == CATEGORY],
        "categories": "common" if having(QUASI, CATEGORY) else None,
        "column_weight": dict.fromkeys(minorities, _MINORITY_WEIGHT),
        "hierarchy": {own.name: PREFIX for own in having(QUASI, HIERARCHY)},
        "separate_zeros": zeros,
        "id_column": id_column,
        "person_column": person.name
        if person and person.name != id_column and people is not None
        else None,
        "weight_column": weight,
        "sensitive": sensitive,
        "keep": sensitive,
        "min_diversity": 2 if is_diverse else None,
        "microdata": True,
        "missing": "keep",
        "decimals": "input",
    }
    return Plan(suggestions, options, int(headcounts(0 * splitter.groups, people)[0]))


def _person(identifiers: Sequence[Profile]) -> Profile | None:
    """The one that says who a row is about. A household covers its members too."""
    for names in (words.HOUSEHOLD, words.PERSON):
        if named := [own for own in identifiers if names.end(own.name)]:
            return max(named, key=lambda own: own.distinct)
    # Strangers share first names and streets.
    others = [own for own in identifiers if not words.DIRECT.end(own.name)]
    repeated = [own for own in others if own.distinct < own.filled]
    return min(repeated, key=lambda own: words.ANY_NAME.end(own.name), default=None)


def _urgency(column: Profile) -> tuple[bool, int]:
    return not words.DEMOGRAPHIC.occur_in(column.name), column.distinct


@dataclass(frozen=True)
class _Splitter:
    """Groups of rows that no cluster will mix."""

    groups: Ints
    people: Ints | None
    min_size: int

    def by(self, codes: Ints) -> "_Splitter":
        return replace(self, groups=combined(self.groups, codes))

    @property
    def can_cluster(self) -> Any:
        """For each row, whether its group holds B people."""
        return (headcounts(self.groups, self.people) >= self.min_size)[self.groups]

    @property
    def is_roomy(self) -> bool:
        most = len(self.groups) / self.min_size / _CLUSTERS_PER_STRATUM
        return bool(self.groups.max() < most and self.can_cluster.all())

    def publishable(self, column: Profile) -> Any:
        """For each value, the rows that could be in a cluster whose members all have it."""
        return np.bincount(column.codes, self.by(column.codes).can_cluster)[1:]

    def spares(self, columns: Sequence[Profile], coarser: "_Splitter") -> bool:
        """Whether no minority of these columns is scattered over too many groups."""
        whole = replace(self, groups=0 * self.groups)
        return all(
            (self.publishable(own) >= _KEPT_SHARE * whole.publishable(own)).all() for own in columns
        )

    def has_minority(self, column: Profile) -> bool:
        rows = self.publishable(column)
        return bool(((rows > 0) & (rows < _MINORITY * len(self.groups))).any())

    def separable_zeros(self, columns: Sequence[Profile]) -> list[str]:
        """Those in which zero seems to mean "none", as far as their patterns can fill clusters."""
        names, splitter = [], self
        for column in sorted(columns, key=lambda own: -(own.numbers == 0).sum()):
            zeros = int((column.numbers == 0).sum())
            share = _HEAPED_ZEROS if zeros == column.counts.max() else _COMMON_ZEROS
            if column.numbers.min() == 0 and zeros >= max(self.min_size, share * column.filled):
                finer = splitter.by((np.asarray(column.cells.values) == 0).astype(np.int64))
                if finer.can_cluster.mean() >= 1 - _MOST_STRANDED:
                    names, splitter = [*names, column.name], finer
        return names

    def allows_diversity(self, column: Profile) -> bool:
        """Whether every cluster can get two of its values without growing."""
        known = column.codes != BLANK
        pairs = combined(self.groups, column.codes)
        commonest = np.zeros(self.groups.max() + 1, np.int64)
        np.maximum.at(commonest, self.groups[known], np.bincount(pairs)[pairs[known]])
        others = np.bincount(self.groups, known) - commonest
        return bool((others * self.min_size >= np.bincount(self.groups)).all())
