"""A table that is a matrix of distances."""

import numpy as np

from weaklb_cli.arrays import Flags, Floats
from weaklb_cli.compiled import kernel
from weaklb_cli.errors import DataError
from weaklb_cli.features.fit import LARGEST_SPAN, SMALLEST_SPAN
from weaklb_cli.features.parsing import CellReader
from weaklb_cli.tables.limits import require_memory
from weaklb_cli.workers import Workers

MOST_CHECKED_ROWS = 3_000  # The triangle inequality takes rows³ / 2 steps to check.
_ROUNDING = 1e-12  # What computing the distances may have added, relative to each.
_BLOCK_ROWS = 16


def read_matrix(reader: CellReader, columns: tuple[str, ...]) -> Floats:
    table, size = reader.table, reader.table.data.num_rows
    if len(columns) != size:
        raise DataError(
            f"{table.name} has {size:,} rows and {len(columns):,} columns of distances, but a "
            "matrix is square. It needs one header row; give a column of labels as --id-column."
        )
    require_memory(3 * 8 * size * size, f"A matrix of {size:,} rows")
    by_column = np.empty((size, size))
    for place, name in enumerate(columns):
        cells = reader.numbers(name, allow_codes=True)
        by_column[place] = np.nan if cells is None else cells.values

    def refuse(faults: Flags, problem: str) -> None:
        if faults.any():
            row, place = divmod(int(faults.T.argmax()), size)
            raise DataError(f"{table.cell(row, columns[place])}: {problem}")

    refuse(np.isnan(by_column), "the distance is missing or no number. Fill in the whole matrix.")
    refuse(by_column < 0, "the distance is negative. Give distances, not similarities.")
    longest = by_column.max()
    if longest and not SMALLEST_SPAN <= longest <= LARGEST_SPAN:
        raise DataError(f"The distances in {table.name} are too large or small. Use other units.")
    refuse(
        np.diag(np.diag(by_column) > _ROUNDING * longest),
        "a record's distance to itself must be 0. Put rows and columns in the same order.",
    )
    np.fill_diagonal(by_column, 0)
    # The lesser of two that differ by rounding keeps every lower bound true.
    distances = np.ascontiguousarray(np.minimum(by_column, by_column.T)) + 0.0
    refuse(
        by_column * (1 - _ROUNDING) > distances,
        "the distance differs from its mirror image. Make the matrix symmetric.",
    )
    return distances


def triangle_warning(distances: Floats, workers: Workers) -> str | None:
    """None only if the triangle inequality was checked and holds."""
    size = len(distances)
    if size > MOST_CHECKED_ROWS:
        return (
            f"The triangle inequality is not checked above {MOST_CHECKED_ROWS:,} rows, "
            "so no worst-case factor is claimed."
        )
    shortcuts = workers.map_ranges(
        lambda start, stop: _has_shortcut(distances, start, stop), size, _BLOCK_ROWS
    )
    if any(shortcuts):
        return "The distances break the triangle inequality, so no worst-case factor holds."
    return None


@kernel
def _has_shortcut(distances: Floats, start: int, stop: int) -> bool:
    """Whether a detour is shorter than the direct way from one of these rows to an earlier one."""
    for other in range(stop):
        for row in range(max(start, other + 1), stop):
            direct, shortcuts = distances[row, other] * (1 - _ROUNDING), 0
            for via in range(len(distances)):  # Counting, unlike leaving early, is vectorized.
                shortcuts += distances[row, via] + distances[other, via] < direct
            if shortcuts:
                return True
    return False
