"""The columns that the options name, matched to those of the table."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from weaklb_cli.errors import DataError, UsageError
from weaklb_cli.features.treatments import Treatment, treatments_of
from weaklb_cli.options import Options
from weaklb_cli.options.parsers import flag as flag_of
from weaklb_cli.tables.names import (
    TREATMENTS,
    folded,
    listing,
    names_by_flag,
    namesake_error,
    namesakes,
)
from weaklb_cli.tables.table import Table

RELEASE_COLUMNS = ("cluster_id", "cluster_weight")
POPULATION = "cluster_population"
_KIND_FLAGS = ("--categorical", "--ordinal", "--hierarchy")

# One column may have both of these roles. Any other two contradict each other.
_COMPATIBLE = {
    frozenset(pair)
    for pair in (
        *(("--columns", other) for other in _KIND_FLAGS),
        ("--ordinal", "--sensitive"),
        ("--ordinal", "--keep"),
        *(("--weight-column", other) for other in ("--exclude", "--keep")),
        ("--sensitive", "--keep"),
        *(("--person-column", other) for other in ("--id-column", "--exclude")),
        *(("--categorical", other) for other in ("--sensitive", "--strata", "--keep")),
        *(("--exclude", other) for other in ("--id-column", "--sensitive", "--keep", "--strata")),
        *(
            ("--min-size-column", other)
            for other in ("--columns", "--categorical", "--exclude", "--keep", "--strata")
        ),
        ("--min-size-column", "--sensitive"),
    )
}


@dataclass(frozen=True)
class Roles:
    """Names as the table spells them."""

    candidates: tuple[str, ...]  # The quasi-identifiers, if each is `named` or turns out numeric.
    named: frozenset[str]
    categorical: frozenset[str]
    treatments: dict[str, Treatment]
    strata: tuple[str, ...]
    keep: tuple[str, ...]
    id_column: str | None
    person_column: str | None
    sensitive: tuple[str, ...]
    min_size_column: str | None
    weight_column: str | None
    left_out: tuple[int, ...] = ()  # The rows that are suppressed, ascending.

    @property
    def others(self) -> set[str]:
        """The columns that are used for something other than distances."""
        single = filter(
            None, (self.id_column, self.person_column, self.min_size_column, self.weight_column)
        )
        return {*self.strata, *self.keep, *self.sensitive, *single}


def assign_roles(table: Table, options: Options) -> Roles:
    names = table.data.column_names
    found = {flag: _match_all(given, table, flag) for flag, given in names_by_flag(options).items()}
    treatments = treatments_of(found, names, options)
    for option in set(TREATMENTS) - {"ordinal", "hierarchy"}:
        del found[flag_of(option)]
    _refuse_two_roles(found)
    columns, kinded = found.pop("--columns"), {own: found.pop(own) for own in _KIND_FLAGS}
    taken = {name for matched in found.values() for name in matched}
    for kind_flag, matched in kinded.items():
        if columns and (idle := set(matched) - taken - set(columns)):
            raise UsageError(
                f"{kind_flag} names {min(idle)!r}, which is not among --columns. "
                f"Take it out of {kind_flag}, or add it there."
            )
    has_kind = {name for matched in kinded.values() for name in matched}
    for name in table.orders.keys() - has_kind:
        treatments[name] = replace(treatments[name], levels=table.orders[name])
    taken |= set(table.index_columns) - has_kind
    labelled = {name for name, variable in table.codebook.items() if variable.codes}
    return Roles(
        candidates=columns or tuple(name for name in names if name not in taken),
        named=frozenset(columns) | has_kind,
        categorical=frozenset(kinded["--categorical"]) | (labelled - has_kind),
        treatments=treatments,
        strata=found["--strata"],
        keep=found["--keep"],
        id_column=next(iter(found["--id-column"]), None),
        person_column=next(iter(found["--person-column"] or found["--id-column"]), None),
        sensitive=found["--sensitive"],
        min_size_column=next(iter(found["--min-size-column"]), None),
        weight_column=next(iter(found["--weight-column"]), None),
    )


def require_names_unseen(table: Table, options: Options) -> None:
    """Refuse a wrong name without showing the right ones, which may be a record."""
    known = {*map(folded, table.data.column_names), *namesakes(table.data.column_names)}
    for flag, given in names_by_flag(options).items():
        if absent := [name for name in given if folded(name) not in known]:
            raise UsageError(
                f"{flag} names {absent[0]!r}, but the line taken as the header has no such column. "
                "If that line is a record, give --no-header, and name column1, column2, ..."
            )


def check_published_names(names: Iterable[str], reserved: Sequence[str] = RELEASE_COLUMNS) -> None:
    for name in names:
        if folded(name) in reserved:
            raise DataError(
                f"Column {name!r} has a name that the release uses for a column of its own. "
                "Rename it, or leave it out (--exclude, --columns)."
            )


def _match_all(given: Iterable[str], table: Table, flag: str) -> tuple[str, ...]:
    names, matched = table.data.column_names, []
    shared = namesakes(names)
    for name in given:
        group = None if name.strip() in names else shared.get(folded(name))
        if group and flag != "--exclude":
            raise namesake_error(group, table.name)
        matched += group or [_match(name, names, flag)]
    if len(set(matched)) < len(matched):
        raise UsageError(f"{flag} names one column twice.")
    return tuple(matched)


def _match(given: str, names: Sequence[str], flag: str) -> str:
    if given.strip() in names:
        return given.strip()
    alike = [name for name in names if folded(name) == folded(given)]
    if len(alike) == 1:
        return alike[0]
    if alike:
        raise UsageError(f"{flag} {given!r} fits {alike[0]!r} and {alike[1]!r}. Match the case.")
    spellings = {folded(name): name for name in names}
    close = difflib.get_close_matches(folded(given), spellings, n=1)
    close = close or [spelling for spelling in spellings if folded(given) in spelling]
    hint = f"Did you mean {spellings[close[0]]!r}?" if close else f"It has {listing(names)}."
    raise UsageError(f"{flag} names {given!r}, but the table has no such column. {hint}")


def _refuse_two_roles(found: dict[str, tuple[str, ...]]) -> None:
    for first, second in combinations(found, 2):
        both = set(found[first]) & set(found[second])
        if both and frozenset((first, second)) not in _COMPATIBLE:
            raise UsageError(
                f"Column {min(both)!r} cannot be in both {first} and {second}. Take it out of one."
            )
