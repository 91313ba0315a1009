"""The first passes over a table's pieces: which columns count, and what they hold in all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from weaklb_cli.errors import DataError
from weaklb_cli.features.account import describe_input
from weaklb_cli.features.build import (
    Piece,
    Whole,
    read_records,
)
from weaklb_cli.features.caps import with_percentiles
from weaklb_cli.features.choose import check_treatments, is_usable
from weaklb_cli.features.encoding import CENTER_ROW, Encoding
from weaklb_cli.features.features import Features
from weaklb_cli.features.fit import fit_encoding
from weaklb_cli.features.given import Given
from weaklb_cli.features.kinds.number import Number
from weaklb_cli.features.labels import (
    Sensitive,
)
from weaklb_cli.features.matrix import read_matrix, triangle_warning
from weaklb_cli.features.missing import Gaps, settle_gaps
from weaklb_cli.features.outline import Outline
from weaklb_cli.features.parsing import CellReader
from weaklb_cli.features.roles import (
    POPULATION,
    Roles,
    assign_roles,
    check_published_names,
    require_names_unseen,
)
from weaklb_cli.features.summaries import CODED, NUMBER
from weaklb_cli.features.suspicions import (
    copy_warnings,
    sensitive_warnings,
)
from weaklb_cli.features.tallies import (
    count_people,
    send_people,
    tally_blanks,
    tally_choice,
    tally_columns,
    tally_copies,
    tally_directions,
    tally_labels,
    tally_suspicions,
)
from weaklb_cli.features.trees import PREFIX, read_tree
from weaklb_cli.geometry.lanes import ROW_LANES
from weaklb_cli.options import Options
from weaklb_cli.runner import Runner
from weaklb_cli.tables.limits import require_memory
from weaklb_cli.tables.names import folded
from weaklb_cli.tables.table import Table
from weaklb_cli.workers import Workers, available_cores

_STEP = "Reading"
_COMPARED_ROWS = 100_000  # About so many are looked at for copies.
# What a whole run on one machine holds at its peak.
_BYTES_PER_RECORD, _COPIES_OF_POINTS = 350, 5


def build_features(table: Table, options: Options, given: Given | None = None) -> Features:
    """All records of a table in memory."""
    whole = Whole(CellReader(table, options))
    runner = Runner(Workers(options.threads or available_cores()))
    _check_memory(table.data.num_rows, 1)
    outline = survey(table, [whole], options, runner, given or Given())
    _check_memory(table.data.num_rows, outline.encoding.layout.columns)
    return read_records(replace(outline, table=table if options.suppress else None), whole)


def survey(
    table: Table, pieces: Sequence[Piece], options: Options, runner: Runner, given: Given
) -> Outline:
    """`table` gives the name, checksum and columns, and need have no rows."""
    if table.names_are_guessed:
        require_names_unseen(table, options)
    roles = assign_roles(table if given.knows_orders else replace(table, orders={}), options)
    candidates = tuple(n for n in roles.candidates if n in roles.named or n not in given.unused)
    roles = _with_trees(replace(roles, candidates=candidates, left_out=given.left_out), given)
    check_published_names([*roles.strata, *roles.keep])
    surveyor = _Surveyor(table, pieces, options, runner)
    outline = surveyor.matrix(roles) if options.metric == "precomputed" else surveyor.columns(roles)
    _check_names(outline)
    published = {*outline.roles.candidates, *roles.strata, *roles.keep, roles.weight_column}
    codebook = {name: own for name, own in table.codebook.items() if name in published}
    outline = replace(outline, codebook=codebook)
    described = {"suppressed": len(roles.left_out), "suppressed_rows": dict(given.suppressed)}
    outline = surveyor.with_labels(replace(outline, description=outline.description | described))
    return surveyor.with_advice(outline) if given.advises else outline


def _with_trees(roles: Roles, given: Given) -> Roles:
    treatments = dict(roles.treatments)
    for name, own in treatments.items():
        if own.tree and own.tree != PREFIX:
            paths = (
                tuple(map(tuple, given.trees[name])) if name in given.trees else read_tree(own.tree)
            )
            treatments[name] = replace(own, paths=paths)
    return replace(roles, treatments=treatments)


def _check_names(outline: Outline) -> None:
    roles = outline.roles
    published = [name for own in outline.encoding.columns for name in own.names]
    others = {*roles.strata, *roles.keep, *filter(None, [roles.weight_column])}
    if outline.options.ranges:
        check_published_names(others, list(map(folded, published)))
    check_published_names([*published, *others], [POPULATION] if roles.weight_column else [])


def _check_memory(rows: int, columns: int) -> None:
    width = -(-columns // ROW_LANES) * ROW_LANES
    needed = rows * (_BYTES_PER_RECORD + _COPIES_OF_POINTS * 8 * width)
    require_memory(needed, f"A run on {rows:,} rows")


@dataclass(frozen=True)
class _Surveyor:
    table: Table
    pieces: Sequence[Piece]
    options: Options
    runner: Runner

    def columns(self, asked: Roles) -> Outline:
        table, options = self.table, self.options
        is_numeric = CellReader(table, options).is_stored_as_numbers
        names = [
            n for n in asked.candidates if n in asked.named or not table.has_types or is_numeric(n)
        ]
        roles = replace(asked, candidates=tuple(names))
        # Only all rows show which columns are empty, and rows are dropped for the others alone.
        found = self._reduce(tally_columns, roles=roles, drops=False)
        gaps, read = found["gaps"], found["summaries"]
        chosen = tuple(n for n in read if is_usable(roles, read[n], gaps.size - gaps.counts[n]))
        roles = replace(roles, candidates=chosen)
        advice = self._reduce(tally_choice, self.pieces[:1], roles=asked, chosen=chosen)
        check_treatments(roles, {name: read[name].kind for name in chosen})
        uncapped = roles
        roles = with_percentiles(roles, self.pieces, gaps.size, options, self.runner)
        if (
            len(chosen) < len(read)
            or roles is not uncapped
            or (gaps.incomplete and options.missing == "drop")
        ):
            found = self._reduce(tally_columns, roles=roles, drops=options.missing == "drop")
        meridian = 0.0
        if options.metric == "haversine":
            meridian = math.degrees(math.atan2(*self._reduce(tally_directions, roles=roles)))
        gaps, summaries, formats = found["gaps"], found["summaries"], dict(found["formats"])
        if options.date_format and options.date_format not in formats.values():
            raise DataError(
                f"--date-format {options.date_format} fits no chosen column of text. "
                "Check the format, and name the dates in --columns."
            )
        kinds = {name: summary.kind for name, summary in summaries.items()}
        categories = [*roles.strata, *(name for name in kinds if kinds[name] in CODED)]
        warnings = [*table.warnings, *settle_gaps(table, gaps, categories, options), *advice]
        description = describe_input(table, roles, kinds, gaps, options.missing)
        if formats:
            description["detected"]["date_formats"] = formats
        encoding = fit_encoding(list(summaries.values()), roles.treatments, options)
        moments = {name: summary.moments for name, summary in summaries.items()}
        size = gaps.size - description["dropped"] - len(roles.left_out)
        return Outline(
            options,
            roles,
            encoding,
            moments,
            size,
            description,
            warnings,
            lightest=-float(found["negated_weight"].values),
            meridian=meridian,
        )

    def matrix(self, roles: Roles) -> Outline:
        table, options = self.table, self.options
        check_published_names([*roles.strata, *roles.keep], [CENTER_ROW])
        reader = CellReader(table, options)
        distances = read_matrix(reader, roles.candidates)
        gaps = Gaps.of(len(distances), list(map(reader.category, roles.strata)))
        warnings = settle_gaps(table, gaps, roles.strata, replace(options, missing="impute"))
        doubt = triangle_warning(distances, self.runner.workers)
        return Outline(
            options,
            roles,
            Encoding((Number(CENTER_ROW),), "precomputed", options.objective == "means"),
            {},
            len(distances),
            describe_input(table, roles, dict.fromkeys(roles.candidates, NUMBER), gaps, "impute"),
            [*table.warnings, *warnings, *filter(None, [doubt])],
            matrix=distances,
            is_metric=doubt is None,
        )

    def with_labels(self, outline: Outline) -> Outline:
        roles, count = outline.roles, len(self.pieces)
        if roles.person_column:
            send = partial(send_people, roles=roles, options=self.options, count=count)
            people = self.runner.regroup(_STEP, send, self.pieces, range(count + 1), count_people)
            outline = replace(outline, people=people if people < outline.size else None)
        if self.options.missing == "keep" and outline.with_blanks:
            outline = replace(outline, blank_patterns=self._reduce(tally_blanks, outline=outline))
        if not (roles.strata or roles.sensitive or roles.min_size_column):
            return outline
        found = self._reduce(tally_labels, roles=roles)
        reader = CellReader(self.table, self.options)
        return replace(
            outline,
            strata=found["strata"],
            sensitive=tuple(
                Sensitive.of(
                    census,
                    reader,
                    roles.treatments[name].levels,
                    is_category=name in roles.categorical,
                )
                for name, census in found["sensitive"].items()
            ),
            least_bound=-int(found["negated_bound"].values) if roles.min_size_column else 1,
        )

    def with_advice(self, outline: Outline) -> Outline:
        suspicions = self._reduce(tally_suspicions, self.pieces[:1], outline=outline)
        warnings = outline.warnings + suspicions
        for sensitive in outline.sensitive:
            warnings += sensitive_warnings(sensitive)
        if not outline.roles.person_column and outline.matrix is None:
            names, stride = self.table.data.column_names, 1 + outline.size // _COMPARED_ROWS
            warnings += copy_warnings(self._reduce(tally_copies, names=names, stride=stride))
        return replace(outline, warnings=warnings)

    def _reduce(self, tally: Any, pieces: Sequence[Piece] | None = None, **known: Any) -> Any:
        tally = partial(tally, options=self.options, workers=self.runner.workers.silent(), **known)
        return self.runner.reduce(_STEP, tally, pieces or self.pieces)
