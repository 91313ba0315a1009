"""Where a CSV file's table begins, and whether it begins with names.

Names are published. So a line is taken for the header only if it does not look like a record.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

from weaklb_cli.errors import DataError
from weaklb_cli.options import Options
from weaklb_cli.tables.dates import is_date
from weaklb_cli.tables.delimiter import SAMPLE_COLUMNS, usual_width
from weaklb_cli.tables.marks import VALUE_MARKS
from weaklb_cli.tables.numbers import DECORATED_NUMBER, is_number
from weaklb_cli.tables.scan import Record
from weaklb_cli.tables.table import folded

_MOST_TITLE_LINES = 50
_CURRENCY = re.compile("[$€£¥]")
_YEAR = re.compile(r"(19|20)\d\d")


@dataclass(frozen=True)
class Top:
    titles: int  # How many records stand above the table.
    has_header: bool
    doubt: str | None = None  # A warning.
    is_guess: bool = False  # Nothing shows that the header is not a record.


def find_top(records: list[Record], options: Options, name: str) -> Top:
    """`records` are the first that are not blank."""
    marks = VALUE_MARKS | {mark.lower() for mark in options.na_values}
    width = usual_width(records)
    body = [record.cells(SAMPLE_COLUMNS) for record in records[1:] if len(record.fields) == width]
    body = body[-50:]
    typed = [
        place for place, cells in enumerate(zip(*body, strict=True)) if _holds_values(cells, marks)
    ]
    titles = 0
    if options.header is not False and not _is_named(records[0], options):
        titles = _count_titles(records, body, typed, marks)
        titles = _named_line(records, titles, options)
    first = records[titles]
    if not _is_named(first, options):
        _refuse_possible_title(records[titles:], width, typed, marks, name)
    if options.header is not None:
        return Top(titles, options.header)
    if _is_named(first, options):
        return Top(titles, True)
    is_matrix = options.metric == "precomputed" and not _starts_matrix(records)
    if titles or len(first.fields) != width or is_matrix:
        top = Top(titles, True)
    else:
        top = _judge_first(first, body, typed, marks, name)
    is_shown = len(first.fields) == width and _are_names(first.cells(SAMPLE_COLUMNS), typed, marks)
    return replace(top, is_guess=top.has_header and not is_shown)


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell) or is_number(_CURRENCY.sub("", cell, 1).strip())


def _holds_values(cells: Collection[str], marks: Collection[str]) -> bool:
    filled = [cell for cell in cells if cell.lower() not in marks]
    return 2 * sum(not _is_word(cell, marks) for cell in filled) >= len(filled) > 0


def _is_word(cell: str, marks: Collection[str]) -> bool:
    return not (cell.lower() in marks or _is_value(cell) or re.match(DECORATED_NUMBER, cell))


def _are_names(cells: list[str], typed: list[int], marks: Collection[str]) -> bool:
    """Words where the rows below have numbers and dates; beside words, years are names too."""
    above = [cells[place] for place in typed]
    values = [cell for cell in above if _is_value(cell)]
    years = len(set(values)) == len(values) > 1 and all(map(_YEAR.fullmatch, values))
    return (years or not values) and any(_is_word(cell, marks) for cell in above)


def _count_titles(
    records: list[Record], body: list[list[str]], typed: list[int], marks: Collection[str]
) -> int:
    """The records above the first one that fills the table's width, if that one holds names."""
    width = usual_width(records)
    used = [place for place, cells in enumerate(zip(*body, strict=True)) if any(cells)]
    for count, record in enumerate(records[:-1][:_MOST_TITLE_LINES]):
        if len(record.fields) != width:
            continue
        cells = record.cells(SAMPLE_COLUMNS)
        if width == 1 and typed and _is_word(records[count + 1].cells()[0], marks):
            # A title and a name look alike here, unless a blank line parts them.
            if records[count + 1].line > record.line + 1:
                continue
            return 0
        if all(cells[place] for place in used if place > 0):  # pandas leaves its index unnamed.
            if typed:
                return count if _are_names(cells, typed, marks) else 0
            are_captions = all(sum(map(bool, title.cells())) == 1 for title in records[:count])
            return count if are_captions and width > 2 else 0
    return 0


def _named_line(records: list[Record], titles: int, options: Options) -> int:
    """Of the first two lines as wide as the table, the one that the options name; else `titles`."""
    width = usual_width(records)
    wide = [place for place, record in enumerate(records) if len(record.fields) == width]
    near = [place for place in wide if titles <= place < _MOST_TITLE_LINES][:2]
    for place in near:
        # A record could match by chance, as with --columns 1,2.
        values = filter(_is_value, records[place].cells(SAMPLE_COLUMNS))
        if _is_named(records[place], options) and all(map(_YEAR.fullmatch, values)):
            return place
    return titles


def _refuse_possible_title(
    records: list[Record], width: int, typed: list[int], marks: Collection[str], name: str
) -> None:
    """The first record may be a title if it is too narrow, or if names seem to follow it."""
    first, *rest = records
    if not rest:
        return
    second, cells = rest[0], rest[0].cells(SAMPLE_COLUMNS)
    cure = f"If line {first.line} is a title, remove it, or name the columns below it in --columns."
    if (count := len(first.fields)) < len(second.fields) == width:
        raise DataError(
            f"{name}, line {second.line}: expected {count} field{'s' * (count > 1)}, "
            f"found {width}. {cure}"
        )
    if count == len(second.fields) == width and typed:
        above = first.cells(SAMPLE_COLUMNS)
        if all(_is_word(cells[place], marks) and not _is_value(above[place]) for place in typed):
            raise DataError(
                f"{name}, line {second.line} has words where the rows below have numbers. {cure} "
                "Otherwise correct the words, or declare them missing with --na-values."
            )


def _is_named(first: Record, options: Options) -> bool:
    asked = [*options.columns, *options.exclude, *options.categorical, *options.column_weight]
    asked += [*options.strata, *options.keep]
    asked += filter(None, (options.id_column, options.sensitive, options.min_size_column))
    names = set(map(folded, asked))
    return bool(names) and names <= set(map(folded, first.cells()))


def _starts_matrix(records: list[Record]) -> bool:
    """Whether the first record begins as a symmetric matrix with a zero diagonal does."""
    try:
        corner, right = map(float, records[0].cells(2))
        return corner == 0 and right == float(records[1].cells(1)[0])
    except (ValueError, IndexError):
        return False


def _judge_first(
    first: Record, body: list[list[str]], typed: list[int], marks: Collection[str], name: str
) -> Top:
    cells, place = first.cells(SAMPLE_COLUMNS), f"{name}, line {first.line}"
    if _are_names(cells, typed, marks) or (typed == [0] and cells[0] == ""):
        return Top(0, True)
    if _numbers_columns(cells, body):
        doubt = f"{place} counts 0, 1, ... and was taken as names. If it is a record, "
        return Top(0, True, doubt + "give --no-header.")
    if typed:
        above = [cells[column] for column in typed if cells[column].lower() not in marks]
        is_record = bool(above) and all(map(_is_value, above)) and not _counts_years(above)
    elif body:
        if not any(cell and cell in below for cell, *below in zip(cells, *body, strict=True)):
            return Top(0, True)
        is_record = False
    elif not (is_record := all(map(_is_value, cells))):
        return Top(0, True)
    if is_record:
        doubt = f"{place} looks like a record, so the columns are called column1, column2, ... "
        return Top(0, False, doubt + "If it holds their names, give --header.")
    raise DataError(f"{place} may hold names or a record. Give --header or --no-header.")


def _numbers_columns(cells: list[str], body: list[list[str]]) -> bool:
    """pandas calls unnamed columns 0, 1, ...; among its floats, 1 would be written 1.0."""
    counts = cells[1:] if cells[0] == "" else cells
    if counts != [str(place) for place in range(len(counts))] or len(counts) < 2 or not body:
        return False
    return all("." in row[-1] or row[-1] == "" for row in body)


def _counts_years(cells: list[str]) -> bool:
    if len(cells) < 2 or not all(map(_YEAR.fullmatch, cells)):
        return False
    return list(map(int, cells)) == list(range(int(cells[0]), int(cells[0]) + len(cells)))
