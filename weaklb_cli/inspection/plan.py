"""From the roles of single columns to the options of a release."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from weaklb_cli.arrays import Flags, Floats, Ints, as_floats
from weaklb_cli.features.roles import Roles
from weaklb_cli.features.summaries import CATEGORY, HIERARCHY, NUMBER
from weaklb_cli.features.trees import PREFIX
from weaklb_cli.inspection import vocabulary as words
from weaklb_cli.inspection.person_column import person_among, unnamed_person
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
# A column with minorities weighs so much, and the more the more it has. They then stay together.
_LEAST_WEIGHT, _MOST_WEIGHT = 3, 6
_VARIED = 0.4  # A secret with this share outside its commonest value mixes easily, whatever B is.
_COMMON_ZEROS, _HEAPED_ZEROS = 0.05, 0.01
_HEAP = 3  # Times as many as any other value has.
_MOST_ROWS = 0.9  # At least this share must have a pattern of zeros that can fill a cluster.


class Plan:
    """Its steps refine the suggestions, and add their reasons."""

    def __init__(
        self,
        columns: Mapping[str, Profile],
        suggestions: Mapping[str, Suggestion],
        given: Roles,
        min_size: int,
    ) -> None:
        self.columns, self.suggestions = columns, dict(suggestions)
        person, people = self._find_people(given)
        rows = len(next(iter(columns.values())).codes)
        self.person = person
        self.people = rows if people is None else int(people.max()) + 1
        strata = self._stratify(_Groups(np.zeros(rows, np.int64), people, min_size))
        unique = (own.name for own in self._having(IDENTIFIER) if own.distinct == rows)
        id_column = given.id_column or next(unique, person)
        secrets = self._having(SENSITIVE)
        # By their long names. Some are empty.
        self.options: dict[str, Any] = {
            "min_size": min_size,
            "columns": self.names(QUASI),
            "strata": self.names(STRATUM),
            "categorical": [name for name, own in suggestions.items() if own.kind == CATEGORY],
            "categories": "common" if self._having(QUASI, CATEGORY) else None,
            "column_weight": self._weigh_minorities(strata),
            "hierarchy": {own.name: PREFIX for own in self._having(QUASI, HIERARCHY)},
            "separate_zeros": self._separate_zeros(strata),
            "id_column": id_column,
            "person_column": None if person == id_column else person,
            "weight_column": self._choose_weight(given),
            "sensitive": self.names(SENSITIVE),
            "keep": self.names(SENSITIVE),
            "min_diversity": 2 if secrets and all(map(strata.allow_diversity, secrets)) else None,
            "microdata": True,
            "missing": "keep",
            "decimals": "input",
        }

    def names(self, *roles: str) -> list[str]:
        return [name for name, own in self.suggestions.items() if own.role in roles]

    def _having(self, role: str, kind: str | None = None) -> list[Profile]:
        columns = (self.columns[name] for name in self.names(role))
        return [
            own for own in columns if kind in (None, self.suggestions[own.name].kind or own.kind)
        ]

    def _remark(self, name: str, remark: str, role: str | None = None) -> None:
        own = self.suggestions[name]
        self.suggestions[name] = Suggestion(role or own.role, f"{own.reason}; {remark}", own.kind)

    def _find_people(self, given: Roles) -> tuple[str | None, Ints | None]:
        """The column that tells them apart and each row's person, where these are needed."""
        person = self.columns.get(given.person_column or "") or self._guess_person(given)
        if person is None or person.distinct == person.filled:
            return given.person_column, None
        self._remark(person.name, "repeats, so B counts its values")
        return person.name, people_of(person)

    def _guess_person(self, given: Roles) -> Profile | None:
        if person := person_among(self._having(IDENTIFIER)):
            return person
        person = unnamed_person(list(self.columns.values()))
        if person is None or person.name in given.named | given.others:
            return None
        self.suggestions[person.name] = Suggestion(IDENTIFIER, "fixes other columns")
        return person

    def _choose_weight(self, given: Roles) -> str | None:
        weight = given.weight_column or next(iter(self.names(WEIGHT)), None)
        for name in set(self.names(WEIGHT)) - {weight}:
            self._remark(name, "only one counts", UNUSED)
        return weight

    def _stratify(self, whole: "_Groups") -> "_Groups":
        """A stratum keeps its size exactly, but may scatter the minorities of other columns."""
        strata = whole
        for column in self._having(STRATUM):
            strata = strata.by(column.codes)
        categories = self._having(QUASI, CATEGORY)
        wanted = {own.name: _KEPT_SHARE * whole.publishable(own) for own in categories}
        for column in sorted(categories, key=lambda own: (not _is_urgent(own), own.distinct)):
            is_free = column.is_spelled_alike and len(self.names(QUASI)) > 1
            if is_free and (finer := strata.by(column.codes)).are_roomy:
                others = self._having(QUASI, CATEGORY)
                spared = ((finer.publishable(own) >= wanted[own.name]).all() for own in others)
                if _is_urgent(column) or all(spared):
                    strata = finer
                    self._remark(column.name, "no group is small", STRATUM)
        return strata

    def _weigh_minorities(self, strata: "_Groups") -> dict[str, int]:
        weights = {}
        for column in self._having(QUASI, CATEGORY):
            rows = strata.publishable(column)
            if count := int(((rows > 0) & (rows < _MINORITY * len(column.codes))).sum()):
                weights[column.name] = min(max(math.isqrt(count), _LEAST_WEIGHT), _MOST_WEIGHT)
                self._remark(column.name, "has minorities")
        return weights

    def _separate_zeros(self, groups: "_Groups") -> list[str]:
        """As far as their patterns can fill clusters. A few zeros are not worth a minority."""
        names: list[str] = []
        columns = filter(_has_telling_zeros, self._having(QUASI, NUMBER))
        for column in sorted(columns, key=lambda own: -(own.numbers == 0).sum()):
            is_zero = np.asarray(column.cells.values) == 0
            finer = groups.by(is_zero.astype(np.int64))
            is_worth_it = is_zero.mean() >= _COMMON_ZEROS or not any(
                groups.publishable(own)[finer.publishable(own) == 0].any()
                for own in self._having(QUASI, CATEGORY)
            )
            can_fill = is_zero.sum() >= groups.min_size and finer.can_cluster.mean() >= _MOST_ROWS
            if is_worth_it and can_fill:
                names, groups = [*names, column.name], finer
                self._remark(column.name, "zeros stay zeros")
        return names


def _is_urgent(column: Profile) -> bool:
    """Whether nearly every analysis is broken down by it."""
    return words.DEMOGRAPHIC.occur_in(column.name)


def _has_telling_zeros(column: Profile) -> bool:
    """Whether zero seems to mean "none"."""
    zeros = int((column.numbers == 0).sum())
    is_heap = (_HEAP * column.counts > zeros).sum() == 1 and zeros >= _HEAPED_ZEROS * column.filled
    return bool(is_heap or (column.numbers.min() == 0 and zeros >= _COMMON_ZEROS * column.filled))


@dataclass(frozen=True)
class _Groups:
    """Rows that no cluster will mix with others."""

    groups: Ints
    people: Ints | None
    min_size: int

    def by(self, codes: Ints) -> "_Groups":
        return replace(self, groups=combined(self.groups, codes))

    @property
    def can_cluster(self) -> Flags:
        """For each row, whether its group holds B people."""
        return (headcounts(self.groups, self.people) >= self.min_size)[self.groups]

    @property
    def are_roomy(self) -> bool:
        most = len(self.groups) / self.min_size / _CLUSTERS_PER_STRATUM
        return bool(self.groups.max() + 1 <= most and self.can_cluster.all())

    def publishable(self, column: Profile) -> Floats:
        """For each value, the rows that could be in a cluster whose members all have it."""
        return as_floats(np.bincount(column.codes, self.by(column.codes).can_cluster)[1:])

    def allow_diversity(self, column: Profile) -> bool:
        """Whether every cluster can get two of its values, and still be compact."""
        known = column.codes != BLANK
        pairs = combined(self.groups, column.codes)
        commonest = np.zeros(self.groups.max() + 1, np.int64)
        np.maximum.at(commonest, self.groups[known], np.bincount(pairs)[pairs[known]])
        others = np.bincount(self.groups, known) - commonest
        return bool((others >= min(2 / self.min_size, _VARIED) * np.bincount(self.groups)).all())
