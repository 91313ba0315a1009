"""The first pass over all rows: the checksum, the columns, their gaps and their scaling."""

from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import NamedTuple

from weaklb_cli.distributed.job import Job, read_columns
from weaklb_cli.distributed.tasks import Cluster, fold, task
from weaklb_cli.errors import DataError
from weaklb_cli.features.build import describe_input
from weaklb_cli.features.cells import CellReader, Cells
from weaklb_cli.features.choose import check_choice, is_usable
from weaklb_cli.features.column import CATEGORY
from weaklb_cli.features.fit import Summary, fit_encoding
from weaklb_cli.features.missing import Gaps, remaining_rows, settle_gaps
from weaklb_cli.features.roles import Roles, assign_roles
from weaklb_cli.features.sphere import check_places
from weaklb_cli.features.suspicions import column_warnings
from weaklb_cli.options import Options
from weaklb_cli.tables.pieces import Piece, StoredTable, open_stored
from weaklb_cli.tables.table import Table

# A task holds this many records, and fewer if they would have more values than this.
TASK_ROWS, TASK_VALUES = 250_000, 2_000_000
# A shuffle's overhead grows with the square of the tasks, so beyond this many they grow instead.
_MANY_TASKS, _MOST_GROWTH = 1000, 8
MOST_LEVELS = 100_000  # Every task holds all values of every category.
_HEAD_ROWS = 1000
_STEP = "Scaling"


class _Tally(NamedTuple):
    summaries: list[Summary]
    gaps: Gaps

    def merge(self, later: "_Tally") -> "_Tally":
        summaries = list(map(Summary.merge, self.summaries, later.summaries))
        for summary in summaries:
            if len(summary.levels or ()) > MOST_LEVELS:
                raise DataError(
                    f"Column {summary.name!r} has over {MOST_LEVELS:,} different values, too many "
                    "for a category on a cluster. Leave it out or give it as --id-column."
                )
        return _Tally(summaries, self.gaps.merge(later.gaps))


def survey(cluster: Cluster, source: Path, options: Options) -> tuple[Job, list[Piece]]:
    """The job, and the pieces of the input that have records for it."""
    stored: StoredTable = cluster.fetch_one("Reading", task(open_stored, source=source))
    digests = cluster.fetch("Reading", [task(file.digest) for file in stored.files])
    outline = replace(stored.outline, sha256=stored.checksum(digests))
    asked = assign_roles(outline.data.column_names, outline.index_columns, options)
    is_numeric = CellReader(outline, options).is_stored_as_numbers
    names = tuple(name for name in asked.candidates if name in asked.named or is_numeric(name))
    task_rows = _task_rows(sum(file.rows for file in stored.files), len(names))
    pieces, roles = stored.pieces(task_rows), replace(asked, candidates=names)

    # Only all rows show which columns are empty, and rows are dropped for the others alone.
    (summaries, gaps), _ = _tally_all(cluster, pieces, roles, replace(options, missing="impute"))
    chosen = tuple(summary.name for summary in summaries if _is_usable(roles, summary, gaps))
    advising = task(_advise, piece=pieces[0], roles=asked, chosen=chosen, options=options)
    advice, roles = cluster.fetch_one(_STEP, advising), replace(roles, candidates=chosen)
    if options.metric == "haversine":
        cluster.fetch(
            _STEP, [task(_check_places, piece=own, roles=roles, options=options) for own in pieces]
        )
    if chosen != names or (gaps.incomplete and options.missing == "drop"):
        (summaries, gaps), pieces = _tally_all(cluster, pieces, roles, options)

    kinds = {summary.name: summary.kind for summary in summaries}
    warnings = _settle_gaps(outline, gaps, kinds, options)
    description = describe_input(outline, roles, kinds, gaps, options.missing)
    job = Job(
        options=options,
        roles=roles,
        encoding=fit_encoding(summaries, roles.weights, options),
        moments={summary.name: summary.moments for summary in summaries},
        size=gaps.size - description["dropped"],
        task_rows=task_rows,
        description=description,
        warnings=[*warnings, *advice],
    )
    return job, pieces


def _task_rows(rows: int, columns: int) -> int:
    usual = max(1, min(TASK_ROWS, TASK_VALUES // max(1, columns)))
    return min(max(usual, rows // _MANY_TASKS), _MOST_GROWTH * usual)


def _tally_all(
    cluster: Cluster, pieces: list[Piece], roles: Roles, options: Options
) -> tuple[_Tally, list[Piece]]:
    """Also the pieces of which any row remains."""
    tallies = [task(_tally, piece=piece, roles=roles, options=options) for piece in pieces]
    remain = [task(_has_records, tally, policy=options.missing) for tally in tallies]
    total, *remain = cluster.fetch(_STEP, [fold(tallies, _Tally.merge), *remain])
    return total, list(compress(pieces, remain))


def _tally(piece: Piece, roles: Roles, options: Options) -> _Tally:
    reader, size = CellReader(piece.read(roles.candidates), options), piece.stop - piece.start
    columns = read_columns(reader, roles)
    for cells in columns:
        if cells.kind != CATEGORY and reader.is_stored_as_text(cells.name):
            # Each piece would guess the spelling anew, and might guess otherwise.
            raise DataError(
                f"Column {cells.name!r} holds {cells.kind}s as text, which a cluster does not "
                "convert. Store it with its type, or name it in --categorical."
            )
    rows = remaining_rows(size, columns, options.missing)
    summaries = [cells.take(rows).summarize() for cells in columns]
    return _Tally(summaries, Gaps.of(size, columns, piece.first_row))


def _has_records(tally: _Tally, policy: str) -> bool:
    return policy != "drop" or tally.gaps.incomplete < tally.gaps.size


def _check_places(piece: Piece, roles: Roles, options: Options) -> None:
    reader = CellReader(piece.read(roles.candidates), options)
    check_places(reader, read_columns(reader, roles))


def _settle_gaps(outline: Table, gaps: Gaps, kinds: dict[str, str], options: Options) -> list[str]:
    categories = {name for name in kinds if kinds[name] == CATEGORY}
    fills_means = options.missing == "impute" and not categories.issuperset(gaps.counts)
    if fills_means and options.centers == "records":
        # A mean that is summed in parts has other last digits, so verify could not find the record.
        raise DataError(
            "--centers records cannot be distributed while missing values are filled with means. "
            "Give --missing drop, or fill them in first."
        )
    return settle_gaps(outline, gaps, categories, options.missing)


def _is_usable(roles: Roles, summary: Summary, gaps: Gaps) -> bool:
    levels = 0 if summary.levels is None else len(summary.levels.drop_null())
    return is_usable(roles, summary.name, gaps.size - gaps.counts[summary.name], levels)


def _advise(piece: Piece, roles: Roles, chosen: tuple[str, ...], options: Options) -> list[str]:
    """Warnings about the columns, judged by the first piece."""
    head = replace(piece, stop=min(piece.stop, piece.start + _HEAD_ROWS))
    warnings = check_choice(CellReader(head.read(roles.candidates), options), roles, chosen)
    reader = CellReader(piece.read(chosen), options)
    columns = read_columns(reader, replace(roles, candidates=chosen))
    return warnings + column_warnings(columns, list(map(Cells.summarize, columns)))
