"""Which columns are the quasi-identifiers."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from weaklb_cli.errors import DataError, UsageError
from weaklb_cli.features.parsing import CellReader, Cells
from weaklb_cli.features.roles import Roles, check_published_names
from weaklb_cli.features.summaries import CATEGORY, DATE, HIERARCHY, NUMBER, Summary
from weaklb_cli.features.suspicions import has_units, is_nearly_unique, unused_number_warning
from weaklb_cli.options.parsers import flag, is_day
from weaklb_cli.tables.names import folded, namesake_error, namesakes
from weaklb_cli.workers import Workers

_KINDS_TREATED = {
    "decimals": (NUMBER,),
    "separate_zeros": (NUMBER,),
    "cap": (NUMBER, DATE),
    "step": (NUMBER, DATE),
}


def read_columns(
    reader: CellReader, roles: Roles, names: Sequence[str], workers: Workers
) -> list[Cells]:
    """Those that are named or numeric."""
    unread = [name for name in names if name not in reader.parsed]
    read = workers.map(lambda name: _read_candidate(reader, roles, name), unread)
    reader.parsed.update(zip(unread, read, strict=True))
    found = [cells for name in names if (cells := reader.parsed[name])]
    return [_capped(cells, roles.treatments[cells.name].limits) for cells in found]


def _capped(cells: Cells, limits: tuple[float, ...]) -> Cells:
    if cells.kind not in (NUMBER, DATE) or np.isinf(limits).all():
        return cells
    return replace(cells, values=np.clip(cells.values, limits[0], limits[1]))


def check_treatments(roles: Roles, kinds: Mapping[str, str]) -> None:
    """`kinds` are those of the chosen columns."""
    for name, treatment in roles.treatments.items():
        for option in treatment.options:
            if name not in kinds and not (option == "ordinal" and name in roles.sensitive):
                raise UsageError(
                    f"{flag(option)} names {name!r}, which is not clustered. "
                    f"Take it out of {flag(option)}, or add it to --columns."
                )
            if option in _KINDS_TREATED and kinds[name] not in _KINDS_TREATED[option]:
                wanted = " or ".join(_KINDS_TREATED[option])
                raise UsageError(f"{flag(option)} names {name!r}, which is no {wanted}.")
        for side in (own for own in treatment.cap if own and not own.endswith("%")):
            if is_day(side) != (kinds[name] == DATE):
                form = "a date such as 1930-01-01" if kinds[name] == DATE else "a number"
                raise UsageError(f"--cap of {name!r} takes {form}, or a percentile.")


def check_choice(reader: CellReader, roles: Roles, chosen: Collection[str]) -> list[str]:
    """Returns warnings about numbers that were passed over."""
    if not chosen:
        raise _nothing_to_cluster(reader)
    check_published_names(chosen)
    for group in namesakes(roles.candidates).values():
        if any(name in chosen and name not in roles.named for name in group):
            raise namesake_error(group, reader.table.name)
    passed_over = [name for name in roles.candidates if name not in chosen]
    warnings = list(filter(None, (unused_number_warning(reader, name) for name in passed_over)))
    return warnings + _label_warnings(reader, roles)


def _read_candidate(reader: CellReader, roles: Roles, name: str) -> Cells | None:
    """None for a column that is neither named nor numeric."""
    treatment = roles.treatments[name]
    if treatment.tree:
        return replace(reader.category(name), kind=HIERARCHY)
    if name in roles.categorical:
        return reader.category(name)
    if treatment.levels and name in roles.named:
        return reader.ranks(name, treatment.levels)
    if any(treatment.cap):
        reader = reader.with_open_ends_read(name, *treatment.limits)
    if name in roles.named:
        cells = reader.any_kind(name)
        if cells.kind == CATEGORY and has_units(reader, name):
            raise DataError(
                f"Column {name!r} holds numbers with units or signs, and not one currency or % "
                "throughout. Write it as plain numbers, or name it in --categorical."
            )
        return cells
    if reader.table.has_types and not reader.is_stored_as_numbers(name):
        return None
    try:
        return reader.numbers(name)
    except DataError:
        if has_units(reader, name):
            return None  # Doubtful amounts stop only a run that names them.
        raise


def is_usable(roles: Roles, summary: Summary, filled: int) -> bool:
    """`filled` counts the cells that are not blank."""
    name, levels = summary.name, 0 if summary.levels is None else len(summary.levels.drop_null())
    if not filled and name in roles.named:
        raise DataError(f"Column {name!r} has no values. Leave it out.")
    if summary.kind == CATEGORY and is_nearly_unique(levels, filled):
        raise DataError(
            f"Column {name!r} has {levels:,} different values in {filled:,} rows, so it is an "
            "identifier, not a category. "
            "Leave it out or give it as --id-column; for dates, give --date-format."
        )
    return filled > 0


def _label_warnings(reader: CellReader, roles: Roles) -> list[str]:
    """For the unnamed first column of a CSV file, if no option says what it is."""
    if reader.table.has_types or reader.options.columns:
        return []
    placed = {*roles.candidates, *roles.others, *map(folded, reader.options.exclude)}
    return [
        f"The first column has no name, so it is taken for row labels and unused. To use it, "
        f"name {name} in --id-column or --columns."
        for name in reader.table.index_columns
        if name not in placed
    ]


def _nothing_to_cluster(reader: CellReader) -> DataError:
    table = reader.table
    if table.data.num_columns == 1 and "delimiter" in table.detected:
        cure = "It was read as one column; if it has more, give --delimiter."
    else:
        cure = "Name dates, categories and numbers stored as text in --columns."
    return DataError(f"{table.name} has no numeric column to cluster. {cure}")
