"""From a table and the options to the points that are clustered."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.features.cells import CellReader, Cells
from weaklb_cli.features.choose import choose_columns
from weaklb_cli.features.column import CATEGORY, NUMBER, Column
from weaklb_cli.features.encoding import CENTER_ROW, Encoding, Values
from weaklb_cli.features.features import Features
from weaklb_cli.features.fit import fit_encoding
from weaklb_cli.features.groups import (
    level_codes,
    read_min_sizes,
    read_sensitive,
    read_strata,
    sensitive_codes,
)
from weaklb_cli.features.matrix import read_matrix, triangle_warning
from weaklb_cli.features.missing import Gaps, remaining_rows, settle_gaps
from weaklb_cli.features.roles import (
    Roles,
    assign_roles,
    check_published_names,
    require_names_unseen,
)
from weaklb_cli.features.suspicions import column_warnings, kept_warning, sensitive_warnings
from weaklb_cli.geometry.lanes import ROW_LANES
from weaklb_cli.geometry.space import matrix_space
from weaklb_cli.options import Options
from weaklb_cli.tables.limits import require_memory
from weaklb_cli.tables.plain import as_text
from weaklb_cli.tables.table import Table
from weaklb_cli.workers import Workers, available_cores

# What a whole run holds at its peak.
_BYTES_PER_RECORD = 350
_COPIES_OF_POINTS = 5


def build_features(table: Table, options: Options) -> Features:
    if table.names_are_guessed:
        require_names_unseen(table, options)
    roles = assign_roles(table.data.column_names, table.index_columns, options)
    check_published_names([*roles.strata, *roles.keep])
    reader, workers = CellReader(table, options), Workers(options.threads or available_cores())
    _check_memory(table.data.num_rows, len(roles.named))
    build = _from_matrix if options.metric == "precomputed" else _from_columns
    return _with_other_columns(build(reader, roles, workers), reader, roles)


def _check_memory(rows: int, columns: int) -> None:
    width = max(1, -(-columns // ROW_LANES)) * ROW_LANES
    needed = rows * (_BYTES_PER_RECORD + _COPIES_OF_POINTS * 8 * width)
    require_memory(needed, f"A run on {rows:,} rows")


def _from_columns(reader: CellReader, roles: Roles, workers: Workers) -> Features:
    table, options = reader.table, reader.options
    chosen, warnings = choose_columns(reader, roles, workers)
    _check_memory(table.data.num_rows, len(chosen))
    required = [*chosen, *map(reader.category, roles.strata)]
    rows, gaps, gap_warnings = _settle(table, required, options.missing)
    if len(rows) < gaps.size:
        chosen = [cells.take(rows) for cells in chosen]
    summaries = workers.map(Cells.summarize, chosen)
    encoding = fit_encoding(summaries, roles.weights, options)
    warnings += column_warnings(chosen, summaries)
    values = filled_values(chosen, encoding)
    kinds = {cells.name: cells.kind for cells in chosen}
    description = describe_input(table, roles, kinds, gaps, options.missing)
    if formats := {cells.name: cells.date_format for cells in chosen if cells.date_format}:
        description["detected"]["date_formats"] = formats
    return Features(
        space=encoding.space(values, workers),
        rows=rows,
        encoding=encoding,
        values=values,
        min_sizes=_min_sizes(reader, roles, rows),
        description=description,
        warnings=[*table.warnings, *gap_warnings, *warnings],
    )


def _from_matrix(reader: CellReader, roles: Roles, workers: Workers) -> Features:
    table, squared = reader.table, reader.options.objective == "means"
    check_published_names([*roles.strata, *roles.keep], [CENTER_ROW])
    distances = read_matrix(reader, roles.candidates)
    kinds = dict.fromkeys(roles.candidates, NUMBER)
    # No row is ever dropped, so a point, its row in the matrix and its input row are one number.
    rows, gaps, gap_warnings = _settle(table, list(map(reader.category, roles.strata)), "impute")
    doubt = triangle_warning(distances, workers)
    return Features(
        space=matrix_space(distances, squared=squared),
        rows=rows,
        encoding=Encoding((Column(CENTER_ROW, NUMBER, 0),), "precomputed", squared),
        values={CENTER_ROW: rows.astype(float)},
        min_sizes=_min_sizes(reader, roles, rows),
        is_metric=doubt is None,
        description=describe_input(table, roles, kinds, gaps, "impute"),
        warnings=[*table.warnings, *gap_warnings, *filter(None, [doubt])],
    )


def _settle(table: Table, columns: list[Cells], policy: str) -> tuple[Ints, Gaps, list[str]]:
    gaps = Gaps.of(table.data.num_rows, columns)
    categories = [cells.name for cells in columns if cells.kind == CATEGORY]
    warnings = settle_gaps(table, gaps, categories, policy)
    return remaining_rows(gaps.size, columns, policy), gaps, warnings


def filled_values(chosen: list[Cells], encoding: Encoding) -> Values:
    return dict(zip(encoding.names, map(_filled, chosen, encoding.columns), strict=True))


def _filled(cells: Cells, column: Column) -> Floats:
    if cells.kind == CATEGORY:
        return level_codes(cells.values, column.levels).astype(float)
    missing = cells.missing
    return np.where(missing, column.fill, cells.values) if missing.any() else cells.values


def _min_sizes(reader: CellReader, roles: Roles, rows: Ints) -> Ints:
    if roles.min_size_column:
        return read_min_sizes(reader, roles.min_size_column, rows)
    return np.full(len(rows), reader.options.min_size or 1, np.int64)


def describe_input(
    table: Table, roles: Roles, kinds: dict[str, str], gaps: Gaps, policy: str
) -> dict[str, Any]:
    """The report's `input`."""
    used = roles.others | set(kinds)
    return {
        "name": table.name,
        "sha256": table.sha256,
        "format": table.format,
        "rows": gaps.size,
        "columns": list(kinds),
        "kinds": kinds,
        "strata": list(roles.strata),
        "kept": list(roles.keep),
        "unused_columns": [name for name in table.data.column_names if name not in used],
        "detected": dict(table.detected),
        "skipped": table.skipped,
        "dropped": gaps.incomplete if policy == "drop" else 0,
        "filled": dict(gaps.counts) if policy == "impute" else {},
    }


def _with_other_columns(features: Features, reader: CellReader, roles: Roles) -> Features:
    rows, warnings = features.rows, list(features.warnings)
    if roles.strata:
        strata, strata_values = read_strata(reader, roles.strata, rows)
        features = replace(features, strata=strata, strata_values=strata_values)
    if name := roles.sensitive:
        cells = read_sensitive(reader, name, is_category=name in roles.categorical).take(rows)
        is_ordered = cells.kind != CATEGORY
        features = replace(
            features, sensitive=sensitive_codes(cells), sensitive_is_ordered=is_ordered
        )
        warnings += sensitive_warnings(cells)
    if roles.id_column:
        ids = as_text(reader.stored(roles.id_column)).take(rows)
        features = replace(features, ids=ids.combine_chunks())
    if roles.keep:
        kept = pa.table({name: reader.stored(name).take(rows) for name in roles.keep})
        warnings += filter(None, map(kept_warning, kept.column_names, kept.columns))
        features = replace(features, kept=kept)
    return replace(features, warnings=warnings)
