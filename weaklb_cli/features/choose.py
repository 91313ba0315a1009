"""Which columns are the quasi-identifiers."""

from collections.abc import Collection, Sequence

from weaklb_cli.errors import DataError, UsageError
from weaklb_cli.features.parsing import CellReader, Cells
from weaklb_cli.features.roles import Roles, check_published_names
from weaklb_cli.features.summaries import CATEGORY, Summary
from weaklb_cli.features.suspicions import has_units, is_nearly_unique, unused_number_warning
from weaklb_cli.tables.names import folded
from weaklb_cli.workers import Workers


def read_columns(
    reader: CellReader, roles: Roles, names: Sequence[str], workers: Workers
) -> list[Cells]:
    """Those that are named or numeric."""
    unread = [name for name in names if name not in reader.parsed]
    read = workers.map(lambda name: _read_candidate(reader, roles, name), unread)
    reader.parsed.update(zip(unread, read, strict=True))
    return [cells for name in names if (cells := reader.parsed[name])]


def check_choice(reader: CellReader, roles: Roles, chosen: Collection[str]) -> list[str]:
    """Returns warnings about numbers that were passed over."""
    if not chosen:
        raise _nothing_to_cluster(reader)
    if idle := set(roles.weights) - set(chosen):
        raise UsageError(
            f"--column-weight names {min(idle)!r}, which is not clustered. Add it to --columns."
        )
    check_published_names(chosen)
    passed_over = [name for name in roles.candidates if name not in chosen]
    warnings = list(filter(None, (unused_number_warning(reader, name) for name in passed_over)))
    return warnings + _label_warnings(reader, roles)


def _read_candidate(reader: CellReader, roles: Roles, name: str) -> Cells | None:
    """None for a column that is neither named nor numeric."""
    if name in roles.categorical:
        return reader.category(name)
    if name in roles.named:
        cells = reader.any_kind(name)
        if cells.kind == CATEGORY and has_units(reader, name):
            raise DataError(
                f"Column {name!r} holds numbers with units or signs. "
                "Write it as plain numbers, or name it in --categorical."
            )
        return cells
    if reader.table.has_types and not reader.is_stored_as_numbers(name):
        return None
    return reader.numbers(name)


def is_usable(roles: Roles, summary: Summary, filled: int) -> bool:
    """`filled` counts the cells that are not blank."""
    name, levels = summary.name, 0 if summary.levels is None else len(summary.levels.drop_null())
    if not filled and name in roles.named:
        raise DataError(f"Column {name!r} has no values. Leave it out.")
    if is_nearly_unique(levels, filled):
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
    if table.data.num_columns == 1 and not table.has_types:
        cure = "It was read as one column; if it has more, give --delimiter."
    else:
        cure = "Name dates, categories and numbers stored as text in --columns."
    return DataError(f"{table.name} has no numeric column to cluster. {cure}")
