"""Which column says who a row is about."""

from collections.abc import Sequence

import numpy as np

from weaklb_cli.features.summaries import CATEGORY
from weaklb_cli.inspection import vocabulary as words
from weaklb_cli.inspection.profiles import BLANK, Profile

_LARGEST_HOUSEHOLD = 10  # People, on average. A larger group is an employer, say.
_FEWEST_PEOPLE, _MANY_PEOPLE = 20, 60
_FEWEST_REPEATS = 20
# The share of repeats that agree on a column: at least if it is fixed, and at most by chance.
_FIXED, _BY_CHANCE = 0.98, 0.7


def person_among(identifiers: Sequence[Profile]) -> Profile | None:
    """A household covers its members too."""
    household, person = (_finest(identifiers, own) for own in (words.HOUSEHOLD, words.PERSON))
    if household and person and person.distinct > _LARGEST_HOUSEHOLD * household.distinct:
        return person
    # Strangers share first names, streets and doctors.
    shared = (words.DIRECT, words.STAFF)
    others = (own for own in identifiers if not any(names.end(own.name) for names in shared))
    repeated = [own for own in others if own.distinct < own.filled]
    other = min(repeated, key=lambda own: words.ANY_NAME.end(own.name), default=None)
    return household or person or other


def unnamed_person(columns: Sequence[Profile]) -> Profile | None:
    """One that repeats and fixes other columns, as a patient's number fixes sex and birthday."""
    for column in sorted(filter(_may_be_person, columns), key=lambda own: -own.distinct):
        fixed = _fixed_by(column, columns)
        if any(map(words.LIFELONG.occur_in, fixed)):
            return column
        if len(fixed) > 1 and column.distinct > _MANY_PEOPLE:
            return column
    return None


def _finest(identifiers: Sequence[Profile], names: words.Words) -> Profile | None:
    named = (own for own in identifiers if names.end(own.name))
    return max(named, key=lambda own: own.distinct, default=None)


def _may_be_person(column: Profile) -> bool:
    known = (words.CATEGORY, words.PREFIXED, words.WEIGHT, words.LIFELONG, words.FREE_TEXT)
    if words.is_amount(column.name) or any(own.occur_in(column.name) for own in known):
        return False
    repeats = _FEWEST_PEOPLE <= column.distinct <= column.filled - _FEWEST_REPEATS
    return repeats and (column.is_whole or column.kind == CATEGORY)


def _fixed_by(column: Profile, columns: Sequence[Profile]) -> list[str]:
    """The other columns in which a row agrees with the last one that had its value."""
    rows = np.argsort(column.codes, kind="stable")
    repeats = np.flatnonzero((np.diff(column.codes[rows]) == 0) & (column.codes[rows[1:]] != BLANK))
    earlier, later = rows[repeats], rows[repeats + 1]
    return [
        own.name
        for own in columns
        if own is not column
        and (own.codes[earlier] == own.codes[later]).mean() >= _FIXED
        and ((np.bincount(own.codes) / len(rows)) ** 2).sum() <= _BY_CHANCE
    ]
