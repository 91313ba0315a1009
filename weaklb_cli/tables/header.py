"""Where the table in a CSV file or a sheet begins, and whether it begins with names.

Names are published. So a line is taken for the header only if it does not look like a record.
"""

from dataclasses import dataclass, replace

from weaklb_cli.errors import DataError
from weaklb_cli.options import Options
from weaklb_cli.tables.dates import is_date
from weaklb_cli.tables.delimiter import SAMPLE_COLUMNS
from weaklb_cli.tables.names import folded, names_by_flag
from weaklb_cli.tables.sample import Sample, is_value, is_year
from weaklb_cli.tables.scan import Record

_MOST_TITLE_LINES = 50


@dataclass(frozen=True)
class Top:
    titles: int  # How many records stand above the table.
    has_header: bool
    doubt: str | None = None  # A warning.
    is_guess: bool = False  # Nothing shows that the header is not a record.


def find_top(records: list[Record], options: Options, name: str) -> Top:
    """`records` are the first that are not blank."""
    sample, titles = Sample.of(records, options.na_values), 0
    if options.header is not False and not _is_named(records[0], options):
        titles = _named_line(records, sample, _count_titles(records, sample), options)
    first = records[titles]
    if _is_named(first, options):
        return Top(titles, options.header is not False)
    _refuse_possible_title(records[titles:], sample, name)
    if options.header is not None:
        return Top(titles, options.header)
    is_matrix = options.metric == "precomputed" and not _starts_matrix(records)
    if titles or not sample.fits(first) or is_matrix:
        top = Top(titles, True)
    else:
        top = _judge_first(first, sample, name)
    is_shown = sample.fits(first) and sample.are_names(first.cells(SAMPLE_COLUMNS))
    return replace(top, is_guess=top.has_header and not is_shown)


def has_row_labels(records: list[Record], data: bytes) -> bool:
    """As R's write.table saves: rows begin with a label, for which the header has no field."""
    header, *rows = records
    sample, labels = Sample.of(records, ()), [row.cells(1)[0] for row in rows]
    if not rows or len(header.fields) != sample.width - 1 or not sample.fits(rows[0]):
        return False
    if labels == [str(number) for number in range(1, len(rows) + 1)]:
        return True
    are_quoted = all(data.startswith(b'"', record.start) for record in records)
    # Otherwise the first line may be a title, and the second the header.
    is_record = labels[0].isdigit() or (
        bool(sample.typed) and not sample.are_names(rows[0].cells(SAMPLE_COLUMNS))
    )
    return are_quoted and is_record and len(set(labels)) == len(labels)


def _count_titles(records: list[Record], sample: Sample) -> int:
    """The records above the first one that fills the table's width, if that one holds names."""
    for count, record in enumerate(records[:-1][:_MOST_TITLE_LINES]):
        if not sample.fits(record):
            continue
        cells, following = record.cells(SAMPLE_COLUMNS), records[count + 1]
        if sample.width == 1 and sample.typed and sample.is_word(following.cells()[0]):
            # A title and a name look alike here, unless a blank line parts them.
            if following.line > record.line + 1:
                continue
            return 0
        if all(cells[place] for place in sample.used if place):  # pandas leaves its index unnamed.
            if sample.typed:
                return count if sample.are_names(cells) else 0
            are_captions = all(sum(map(bool, title.cells())) == 1 for title in records[:count])
            return count if are_captions and sample.width > 2 else 0
    return 0


def _named_line(records: list[Record], sample: Sample, titles: int, options: Options) -> int:
    """Of the first two lines as wide as the table, the one that the options name; else `titles`."""
    wide = [place for place, record in enumerate(records) if sample.fits(record)]
    near = [place for place in wide if titles <= place < _MOST_TITLE_LINES][:2]
    for place in near:
        # A record could match by chance, as with --columns 1,2.
        values = filter(is_value, records[place].cells(SAMPLE_COLUMNS))
        if _is_named(records[place], options) and all(map(is_year, values)):
            return place
    return titles


def _is_named(record: Record, options: Options) -> bool:
    asked = {folded(name) for names in names_by_flag(options).values() for name in names}
    return bool(asked) and asked <= set(map(folded, record.cells()))


def _refuse_possible_title(records: list[Record], sample: Sample, name: str) -> None:
    """The first record may be a title if it is too narrow, or if names seem to follow it."""
    if len(records) < 2 or not sample.fits(records[1]):
        return
    first, second = records[:2]
    cure = f"If line {first.line} is a title, remove it, or name the columns below it in --columns."
    if (count := len(first.fields)) < sample.width:
        raise DataError(
            f"{name}, line {second.line}: expected {count} field{'s' * (count > 1)}, "
            f"found {sample.width}. {cure}"
        )
    if sample.fits(first) and sample.typed:
        above, below = (sample.typed_cells(own.cells(SAMPLE_COLUMNS)) for own in (first, second))
        if all(map(sample.is_word, below)) and not any(map(is_value, above)):
            raise DataError(
                f"{name}, line {second.line} has words where the rows below have numbers. {cure} "
                "Otherwise remove or correct the words, or declare them missing with --na-values."
            )


def _starts_matrix(records: list[Record]) -> bool:
    """Whether the first record begins as a symmetric matrix with a zero diagonal does."""
    try:
        corner, right = map(float, records[0].cells(2))
        return corner == 0 and right == float(records[1].cells(1)[0])
    except (ValueError, IndexError):
        return False


def _judge_first(first: Record, sample: Sample, name: str) -> Top:
    cells, place = first.cells(SAMPLE_COLUMNS), f"{name}, line {first.line}"
    if sample.are_names(cells) or (sample.typed == [0] and cells[0] == ""):
        return Top(0, True)
    if _counts_columns(cells, sample):
        doubt = f"{place} counts 0, 1, ... and was taken as names. If it is a record, "
        return Top(0, True, doubt + "give --no-header.")
    if _is_record(cells, sample):
        doubt = f"{place} looks like a record, so the columns are called column1, column2, ... "
        return Top(0, False, doubt + "If it holds their names, give --header.")
    recurs = any(cell and cell in below for cell, below in zip(cells, sample.columns, strict=False))
    if sample.typed or recurs:
        raise DataError(f"{place} may hold names or a record. Give --header or --no-header.")
    return Top(0, True)


def _is_record(cells: list[str], sample: Sample) -> bool:
    """Numbers above numbers and dates above dates; in a file of one line, nothing but these."""
    if not sample.columns:
        return all(map(is_value, cells))
    places = [place for place in sample.typed if not sample.is_missing(cells[place])]
    above = [cells[place] for place in places]
    are_alike = all(
        is_date(cells[place]) == any(map(is_date, sample.columns[place])) for place in places
    )
    return bool(above) and all(map(is_value, above)) and are_alike and not _counts_years(above)


def _counts_columns(cells: list[str], sample: Sample) -> bool:
    """pandas calls unnamed columns 0, 1, ...; among its floats, 1 would be written 1.0."""
    counts = cells[1:] if cells[0] == "" else cells
    if len(counts) < 2 or counts != [str(place) for place in range(len(counts))]:
        return False
    return bool(sample.columns) and all("." in cell or not cell for cell in sample.columns[-1])


def _counts_years(cells: list[str]) -> bool:
    if len(cells) < 2 or not all(map(is_year, cells)):
        return False
    return list(map(int, cells)) == list(range(int(cells[0]), int(cells[0]) + len(cells)))
