"""Which columns are the quasi-identifiers."""

from collections.abc import Collection

import pyarrow.compute as pc

from weaklb_cli.errors import DataError, UsageError
from weaklb_cli.features.cells import CellReader, Cells
from weaklb_cli.features.column import CATEGORY
from weaklb_cli.features.roles import Roles, check_published_names
from weaklb_cli.features.sphere import check_places
from weaklb_cli.features.suspicions import has_units, is_nearly_unique, unused_number_warning
from weaklb_cli.tables.names import folded
from weaklb_cli.workers import Workers


def choose_columns(
    reader: CellReader, roles: Roles, workers: Workers
) -> tuple[list[Cells], list[str]]:
    """The quasi-identifiers, and warnings about numbers that are not among them."""
    read = workers.map(lambda name: _read_if_usable(reader, roles, name), roles.candidates)
    chosen = [cells for cells in read if cells is not None]
    warnings = check_choice(reader, roles, [cells.name for cells in chosen])
    warnings += _label_warnings(reader, roles)
    pattern = reader.options.date_format
    if pattern and not any(cells.date_format == pattern for cells in chosen):
        raise DataError(
            f"--date-format {pattern} fits no chosen column of text. "
            "Check the format, and name the dates in --columns."
        )
    if reader.options.metric == "haversine":
        check_places(reader, chosen)
    return chosen, warnings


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
    return list(filter(None, (unused_number_warning(reader, name) for name in passed_over)))


def read_candidate(reader: CellReader, roles: Roles, name: str) -> Cells | None:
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


def is_usable(roles: Roles, name: str, filled: int, levels: int) -> bool:
    """From the count of a column's values, and of a category's different ones."""
    if not filled and name in roles.named:
        raise DataError(f"Column {name!r} has no values. Leave it out.")
    if is_nearly_unique(levels, filled):
        raise DataError(
            f"Column {name!r} has {levels:,} different values in {filled:,} rows, so it is an "
            "identifier, not a category. "
            "Leave it out or give it as --id-column; for dates, give --date-format."
        )
    return filled > 0


def _read_if_usable(reader: CellReader, roles: Roles, name: str) -> Cells | None:
    if (cells := read_candidate(reader, roles, name)) is None:
        return None
    levels = pc.count_distinct(cells.values).as_py() if cells.kind == CATEGORY else 0
    return cells if is_usable(roles, name, int((~cells.missing).sum()), levels) else None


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
