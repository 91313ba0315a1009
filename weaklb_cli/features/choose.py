"""Which columns are the quasi-identifiers."""

import numpy as np
import pyarrow.compute as pc

from weaklb_cli.errors import DataError, UsageError
from weaklb_cli.features.cells import CellReader, Cells
from weaklb_cli.features.column import CATEGORY
from weaklb_cli.features.roles import Roles
from weaklb_cli.features.sphere import check_places
from weaklb_cli.features.suspicions import is_nearly_unique, unused_number_warning
from weaklb_cli.workers import Workers


def choose_columns(
    reader: CellReader, roles: Roles, workers: Workers
) -> tuple[list[Cells], list[str]]:
    """The quasi-identifiers, and warnings about numbers that are not among them."""
    read = workers.map(lambda name: _read(reader, roles, name), roles.candidates)
    chosen = [cells for cells in read if cells is not None]
    passed_over = [name for name, cells in zip(roles.candidates, read, strict=True) if not cells]
    warnings = [unused_number_warning(reader, name) for name in passed_over]
    if not chosen:
        raise _nothing_to_cluster(reader)
    if idle := set(roles.weights) - {cells.name for cells in chosen}:
        raise UsageError(
            f"--column-weight names {min(idle)!r}, which is not clustered. Add it to --columns."
        )
    pattern = reader.options.date_format
    if pattern and not any(cells.date_format == pattern for cells in chosen):
        raise DataError(
            f"--date-format {pattern} fits no chosen column of text. "
            "Check the format, and name the dates in --columns."
        )
    if reader.options.metric == "haversine":
        check_places(reader, chosen)
    return chosen, list(filter(None, warnings))


def _read(reader: CellReader, roles: Roles, name: str) -> Cells | None:
    if name not in roles.named:
        if reader.table.has_types and not reader.is_stored_as_numbers(name):
            return None
        found = reader.numbers(name)
        return None if found is None or np.isnan(found.values).all() else found
    cells = reader.category(name) if name in roles.categorical else reader.any_kind(name)
    if cells.missing.all():
        raise DataError(f"Column {name!r} has no values. Leave it out.")
    if cells.kind == CATEGORY and is_nearly_unique(cells.values):
        raise DataError(
            f"Column {name!r} has {pc.count_distinct(cells.values).as_py():,} different values in "
            f"{len(cells.values):,} rows, so it is an identifier, not a category. "
            "Leave it out or give it as --id-column; for dates, give --date-format."
        )
    return cells


def _nothing_to_cluster(reader: CellReader) -> DataError:
    table = reader.table
    if table.data.num_columns == 1 and not table.has_types:
        cure = "It was read as one column; if it has more, give --delimiter."
    else:
        cure = "Name dates, categories and numbers stored as text in --columns."
    return DataError(f"{table.name} has no numeric column to cluster. {cure}")
