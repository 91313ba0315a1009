"""Warnings about columns that can be used, but are probably not what the user thinks."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Floats
from weaklb_cli.features.kinds.number import Number
from weaklb_cli.features.labels import Sensitive
from weaklb_cli.features.moments import Moments
from weaklb_cli.features.outline import Outline
from weaklb_cli.features.parsing import CellReader, Cells, is_flat
from weaklb_cli.features.summaries import CATEGORY, DATE, NUMBER, Summary
from weaklb_cli.tables.hashing import Hashes, hash_rows, mixed
from weaklb_cli.tables.marks import without_value_marks
from weaklb_cli.tables.names import listing
from weaklb_cli.tables.numbers import ANY_NUMBER, DECORATED_NUMBER, mostly_matches
from weaklb_cli.tables.plain import plain_column
from weaklb_cli.workers import Workers

_FEWEST_ROWS = 5  # Fewer values are all different by chance.
_HEAD_ROWS = 1000
_CHUNK_ROWS = 32_768
IDENTIFIER_NAME = re.compile(
    r"(?i:(?<![a-z])(id|uid|uuid|ssn|mrn|iban|phone|e-?mail|passport)(?![a-z]))|[a-z]I[Dd]$"
    r"|(?i:^(index|row|unnamed: 0)$)"
    r"|(?i:^(row|record|case|user|person|patient|customer|employee|member|account)\W?_?"
    r"(no|nr|num|number)\.?$)"
    r"|(?i:[a-z]{3}(?<!pa|ca|ac)(?<!val|lip|cov|flu|iqu|ybr|hum|orb|sol)(?<!o)id$)"  # Not "unpaid".
)
_POSTAL_CODE = re.compile(r"(?i)(?<![a-z])(zip|zipcode|post(al)?[ _]?code|plz)\d?$")
# The first or last day of a database or spreadsheet, which stands in for an unknown date.
MARK_DAYS = np.array(
    ["0001-01-01", "1753-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "9999-12-31"], "M8[D]"
).astype(float)
# Surveys count down from a row of nines: 99 for no answer, 98 for unknown, 97 for refused.
MARK = re.compile(r"-200|-[7-9]|-?9+[6-9]|-?99+\.9+")
_MARK_FAMILY = 3
_UNLIKELY_NINES = 99_996  # From here on, even one such value is no accident.
_FEWEST_ASCENDING = 8
_MARK_ADVICE = "looks like a mark for missing. If it is one, declare it with --na-values."


def is_nearly_unique(distinct: int, filled: int) -> bool:
    return filled >= _FEWEST_ROWS and distinct >= 0.9 * filled


def column_warnings(chosen: Sequence[Cells], summaries: Sequence[Summary]) -> list[str]:
    """A warning per suspicion, with the quasi-identifiers that raise it."""
    found = {}
    for cells, summary in zip(chosen, summaries, strict=True):
        if cells.kind == NUMBER:
            suspicions = _number_suspicions(cells.name, cells.values, summary.moments)
        elif cells.kind == DATE:
            suspicions = _date_suspicions(summary.moments)
        else:
            suspicions = _category_suspicions(summary.levels)
        found[cells.name] = list(suspicions)
    return _by_suspicion(found)


def spelling_warnings(reader: CellReader) -> list[str]:
    """For the columns that the reader has parsed, where it had to assume what is meant."""
    names = [name for name in reader.table.data.column_names if name in reader.doubts]
    return _by_suspicion({name: reader.doubts[name] for name in names})


def constant_warnings(outline: Outline) -> list[str]:
    spans = (outline.moments[own.name] for own in outline.encoding.measured)
    if any(own.low < own.high for own in spans) or any(
        len(own.levels) > 1 for own in outline.encoding.coded
    ):
        return []
    warning = "Every chosen column is constant, so all records look alike in the release."
    if unused := outline.description["unused_columns"]:
        warning += f" Left out: {listing(unused)}. Name those that count in --columns."
    return [warning]


def _by_suspicion(found: Mapping[str, Sequence[str]]) -> list[str]:
    suspects = defaultdict(list)
    for name, suspicions in found.items():
        for suspicion in suspicions:
            suspects[suspicion].append(name)
    return [
        suspicion.format(f"column{'s' * (len(names) > 1)} {', '.join(map(repr, names))}")
        for suspicion, names in suspects.items()
    ]


def coarse_warnings(columns: Sequence[Number]) -> list[str]:
    """For numbers with few values that would be published as fractions."""
    names = [
        repr(own.name)
        for own in columns
        if own.is_coarse and own.decimals is None and not own.uses_ends
    ]
    if not names:
        return []
    return [
        f"Numbers with only a few values are averaged: {', '.join(names)}. Name codes in "
        "--categorical, or keep counts whole with --decimals input."
    ]


def sensitive_warnings(sensitive: Sensitive) -> list[str]:
    levels = Cells(sensitive.name, CATEGORY, pa.chunked_array([sensitive.levels]))
    warnings = [] if sensitive.is_ordered else column_warnings([levels], [levels.summarize()])
    if sensitive.blanks:
        warnings.append(
            f"Missing values of the sensitive column do not count toward diversity or closeness "
            f"({sensitive.blanks:,} in {sensitive.name!r})."
        )
    return warnings


def copy_marks(column_batches: Iterable[pa.Table], stride: int, workers: Workers) -> pa.Table:
    """Hashes of whole rows, for one in `stride` of the different ones, with their counts."""

    def hashed(table: pa.Table) -> Hashes:
        def of_rows(start: int, stop: int) -> Hashes:
            columns = map(plain_column, table[start:stop].columns)
            return hash_rows((own for own in columns if is_flat(own.type)), stop - start)

        return np.concatenate(workers.map_ranges(of_rows, len(table), _CHUNK_ROWS))

    hashes = reduce(mixed, map(hashed, column_batches))
    sampled = hashes[(hashes >> np.uint64(8)) % stride == 0]
    hashes, counts = np.unique(sampled, return_counts=True)
    return pa.table({"hash": hashes, "count": counts})


def copy_warnings(marks: pa.Table) -> list[str]:
    copies = np.bincount(np.unique(marks["hash"], return_inverse=True)[1], marks["count"])
    if 2 * copies[copies > 1].sum() <= copies.sum():
        return []
    return [
        "Most rows have exact copies across all columns, and copies of one person count toward B. "
        "If they are the same people, remove the copies or give --person-column."
    ]


def _number_suspicions(name: str, values: Floats, moments: Moments) -> Iterator[str]:
    head = values[:_HEAD_ROWS]
    is_whole = bool((np.isnan(head) | (head == np.rint(head))).all())
    if is_whole and are_dates(head, moments):
        yield (
            "What looks like dates is averaged as numbers: {}. "
            "Name dates in --columns, and give --date-format %Y%m%d."
        )
    elif is_whole and (IDENTIFIER_NAME.search(name) or are_serial_numbers(values, moments)):
        yield (
            "What looks like an identifier or a row number is clustered and published: {}. "
            "Give an identifier as --id-column, or name it in --exclude."
        )
    elif is_whole and _POSTAL_CODE.search(name):
        yield "Postal codes seem to be averaged: {}. Name codes in --categorical or --hierarchy."
    if moments.low < 0 and is_mark(values, moments.low):
        yield f"The lowest value in {{}} {_MARK_ADVICE}"
    if moments.high > 0 and is_mark(values, moments.high):
        yield f"The highest value in {{}} {_MARK_ADVICE}"
    if 2**53 <= max(moments.high, -moments.low) <= 2**64:
        yield (
            "Numbers are rounded to about 16 digits, and those in {} have more. "
            "If the last digits matter, subtract a constant first."
        )
    if _ends_in_sum(values, moments):
        yield "The last row is the sum of the others in {}. If it is a row of totals, remove it."


def _date_suspicions(moments: Moments) -> Iterator[str]:
    if moments.low in MARK_DAYS or moments.high >= MARK_DAYS[-1]:
        yield f"The first or last date in {{}} {_MARK_ADVICE}"


def _category_suspicions(levels: pa.Array | None) -> Iterator[str]:
    if (
        levels is not None
        and levels.type == pa.string()
        and len(pc.unique(pc.utf8_lower(levels))) < len(levels)
    ):
        yield (
            "Some values of {} differ only in case, and count as different. "
            "If they mean the same, spell them alike."
        )


def kept_warning(name: str, column: pa.ChunkedArray) -> str | None:
    head = column[:_HEAD_ROWS]
    is_text = head.type == pa.string() and not mostly_matches(head, ANY_NUMBER)
    is_unique = is_text and is_nearly_unique(
        pc.count_distinct(head).as_py(), pc.count(head).as_py()
    )
    if IDENTIFIER_NAME.search(name) or is_unique:
        return (
            f"Column {name!r} looks like an identifier, and --keep publishes it unchanged. "
            "If it is one, give it as --id-column instead."
        )
    return None


def unused_number_warning(reader: CellReader, name: str) -> str | None:
    """For a column that was passed over, though a user may take it for numeric."""
    if not reader.is_stored_as_text(name):
        return None
    head = without_value_marks(reader.stored(name)[:_HEAD_ROWS], reader.options.na_values)
    if mostly_matches(head, ANY_NUMBER):
        reason = "is stored as text" if reader.table.has_types else "holds codes with leading zeros"
        return f"Column {name!r} {reason}, so it is unused. To use it, name it in --columns."
    if has_units(reader, name):
        return (
            f"Column {name!r} holds numbers with units or signs, so it is unused. "
            "To use it, write it as plain numbers."
        )
    return None


def has_units(reader: CellReader, name: str) -> bool:
    """Whether the column holds durations, or mostly cells such as $5 and 12 kg."""
    head = reader.stored(name)[:_HEAD_ROWS]
    if head.type != pa.string():
        return pa.types.is_duration(head.type)
    head = without_value_marks(head, reader.options.na_values)
    is_code = mostly_matches(head, rf"{ANY_NUMBER}|\..*\.[0-9]*$|[0-9](?:st|nd|rd|th)$")
    return mostly_matches(head, DECORATED_NUMBER) and not is_code


def are_serial_numbers(values: Floats, moments: Moments) -> bool:
    """All different, and without gaps, all equally long, or ascending."""
    if moments.count < _FEWEST_ROWS:
        return False
    if len(values) >= _FEWEST_ASCENDING and moments.low >= 0 and (values[1:] > values[:-1]).all():
        return True
    is_dense = moments.count - 1 <= moments.high - moments.low < 1.1 * moments.count
    is_long = moments.low >= 1e8 and moments.high < 10 * moments.low
    return (is_dense or is_long) and len(np.unique(values[~np.isnan(values)])) == moments.count


def are_dates(head: Floats, moments: Moments) -> bool:
    if not 19000101 <= moments.low < moments.high <= 21001231:
        return False
    months, days = np.divmod(head[~np.isnan(head)] % 10_000, 100)
    return bool(((months >= 1) & (months <= 12) & (days >= 1) & (days <= 31)).all())


def is_mark(values: Floats, extreme: float) -> bool:
    """Whether it looks like one, and with its family stands far from all other values."""
    if not MARK.fullmatch(f"{extreme:.15g}"):
        return False
    distances = np.abs(values - extreme)
    is_family = (distances <= _MARK_FAMILY) & ((distances == 0) | (values % 1 == 0))
    nearest = np.nanmin(distances, where=~is_family, initial=np.inf)
    is_repeated = is_family.sum() > 1 or abs(extreme) >= _UNLIKELY_NINES
    return bool(is_repeated and abs(extreme) / 2 < nearest < np.inf)


def _ends_in_sum(values: Floats, moments: Moments) -> bool:
    if moments.count <= _FEWEST_ROWS or not 0 < moments.high == values[-1]:
        return False
    return bool(np.isclose(moments.mean, values[-1] / moments.count * 2, rtol=1e-9, atol=0))
