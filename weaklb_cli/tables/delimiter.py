"""Which character separates the fields of a CSV file."""

import re
from collections import Counter
from itertools import islice

from weaklb_cli.errors import DataError
from weaklb_cli.tables.marks import VALUE_MARKS
from weaklb_cli.tables.numbers import is_number
from weaklb_cli.tables.scan import Record, scan_records

ONE_COLUMN = "\x1f"  # Stands in for the delimiter of a file that has none.
SAMPLE_COLUMNS = 100
SAMPLE_RECORDS = 200

_CANDIDATES = "\t;|,"  # Text and numbers are likelier to hold the later ones.
_SPACED_NAMES = re.compile(rb'"[^"\r\n]+"(?: "[^"\r\n]+")+[\r\n]')  # As R writes them.
_DECLARATION = re.compile(rb'(?i)"?sep=([^\r\n"\x80-\xff])"?[,;\t ]*(?:\r\n?|\n)')


def declared_delimiter(data: bytes) -> tuple[str | None, int]:
    """What a first line such as `sep=;` tells spreadsheets, and where that line ends."""
    found = _DECLARATION.match(data)
    return (found[1].decode(), found.end()) if found else (None, 0)


def sample_records(top: bytes, delimiter: str, start: int) -> list[Record]:
    filled = (record for record in scan_records(top, delimiter, start) if not record.is_blank)
    return list(islice(filled, SAMPLE_RECORDS))


def usual_width(records: list[Record]) -> int:
    """The most frequent number of fields; of two as frequent, the one met lower down."""
    widths = Counter(len(record.fields) for record in reversed(records))
    return widths.most_common(1)[0][0] if records else 0


def detect_delimiter(top: bytes, start: int, decimal: str | None) -> str:
    """The candidate that cuts the first records into equally many clean fields."""
    if _SPACED_NAMES.match(top, start):
        return " "
    if _is_column_of_numbers(sample_records(top, ONE_COLUMN, start), top, decimal):
        return ONE_COLUMN
    present = [candidate for candidate in _CANDIDATES if candidate.encode() in top]
    samples = {candidate: sample_records(top, candidate, start) for candidate in present}
    if splitting := [candidate for candidate in present if usual_width(samples[candidate]) > 1]:
        return max(splitting, key=lambda candidate: _fit(samples[candidate], candidate))
    # A header with several fields above rows with one is a fault, not one oddly named column.
    in_header = (mark for mark, sample in samples.items() if sample and len(sample[0].fields) > 1)
    return next(in_header, ONE_COLUMN)


def refuse_hidden_columns(lines: list[Record], name: str) -> None:
    """For a file read as one column: lines such as 1 100 or "1,5" may each be two numbers."""
    first, *rest = (line.cells()[0] for line in lines)
    if _split_alike(first, rest, " "):
        doubt = "its spaces may separate columns or set off thousands. Give --delimiter space"
    elif re.search(r",[^\s\d]", first) and _split_alike(first, rest, ","):
        doubt = "its lines are in quotes, and may hold several columns. Remove the quotes"
    else:
        return
    raise DataError(f"{name}: {doubt}, or give --delimiter tab to read it as one column.")


def _split_alike(first: str, rest: list[str], mark: str) -> bool:
    """Whether most of `rest` hold as many numbers between these marks as `first` has parts."""
    rows = (line.split(mark) for line in rest if line.count(mark) == first.count(mark) > 0)
    return 2 * sum(all(map(is_number, row)) for row in rows) > len(rest)


def even_out_header(records: list[Record]) -> list[Record]:
    """Some programs end the rows with a delimiter but not the header, or the other way round."""
    width = usual_width(records)
    below = next(place for place, record in enumerate(records) if len(record.fields) == width)
    rows = [record for record in records if len(record.fields) == width]
    if below == 0 or not any(map(is_number, rows[0].cells())):  # That one may be the header.
        return records
    if _filled_width(header := records[below - 1]) != max(map(_filled_width, rows)):
        return records
    evened = header._replace(fields=(header.fields + [b""] * width)[:width])
    return [*records[: below - 1], evened, *records[below:]]


def _filled_width(record: Record) -> int:
    return max((place for place, field in enumerate(record.fields, 1) if field.strip()), default=0)


def _is_column_of_numbers(lines: list[Record], top: bytes, decimal: str | None) -> bool:
    """Whether the commas in lines such as 1,5 belong to the numbers."""
    if len(lines) < 2:
        return False
    first, *rest = (line.cells()[0] for line in lines)
    written = top[lines[0].start : lines[0].end].decode(errors="ignore").strip()
    is_name = re.fullmatch(r'"[^"]*"|[^,;|\t]*', written) and not is_number(first)
    if not is_name and not (decimal == "," and is_number(first)):
        return False
    return all(is_number(cell) or cell.lower() in VALUE_MARKS for cell in rest)


def _fit(records: list[Record], delimiter: str) -> float:
    width = usual_width(records)
    regular = [record for record in records if len(record.fields) == width]
    cells = [cell for record in regular[:50] for cell in record.cells(SAMPLE_COLUMNS)]
    others = re.compile(f"[{_CANDIDATES.replace(delimiter, '')}]")
    clean = sum(not others.search(cell) or is_number(cell) for cell in cells)
    return len(regular) / len(records) * (1 + clean) / (1 + len(cells))
