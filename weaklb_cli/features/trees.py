"""The tree of a column's values: from a file in ARX's format, or from their leading characters."""

import csv
import pathlib
import unicodedata
from collections import defaultdict

from weaklb_cli.errors import DataError
from weaklb_cli.features.treatments import Treatment

ROOT, PREFIX = "*", "prefix"
Path = tuple[str | None, ...]  # A value, then its ancestors up to the root. None is a blank.


def paths_of(values: list[str | None], treatment: Treatment) -> list[Path]:
    """For those that the tree has. All are equally long, and a blank hangs from the root."""
    known = [value for value in values if value is not None]
    if treatment.tree == PREFIX:
        width = max(map(len, known))
        by_value = {
            value: (value, *(value[:kept].ljust(width, ROOT) for kept in range(width - 1, -1, -1)))
            for value in known
        }
    else:
        by_value = {path[0]: path for path in treatment.paths}
    any_path = next(iter(by_value.values()))
    of_blank: Path = (*[None] * (len(any_path) - 1), any_path[-1])
    paths = [by_value[value] for value in known if value in by_value]
    return [*paths, of_blank] if None in values or not paths else list(paths)


def read_tree(name: str) -> tuple[tuple[str, ...], ...]:
    """A line per value, then its ancestors. A short line's value stands for those it lacks."""
    lines = {number: cells for number, cells in enumerate(_read_cells(name), 1) if cells}
    if not lines:
        raise DataError(f"--hierarchy {name} is empty. It needs a line for each value.")
    if len({cells[-1] for cells in lines.values()}) > 1 or max(map(len, lines.values())) == 1:
        lines = {number: [*cells, ROOT] for number, cells in lines.items()}
    length = max(map(len, lines.values()))
    paths = {
        number: (*cells[:1] * (length - len(cells)), *cells) for number, cells in lines.items()
    }
    _refuse_contradictions(paths, name)
    return tuple(dict.fromkeys(paths.values()))


def _read_cells(name: str) -> list[list[str]]:
    try:
        data = pathlib.Path(name).read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read --hierarchy {name}: {error.strerror}.") from None
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    delimiter = next((own for own in ";\t," if own in text), ";")
    try:
        rows = list(
            csv.reader(unicodedata.normalize("NFC", text).splitlines(), delimiter=delimiter)
        )
    except csv.Error:
        raise DataError(f"--hierarchy {name} is no text with ; between its fields.") from None
    return [[cell.strip() for cell in row if cell.strip()] for row in rows]


def _refuse_contradictions(paths: dict[int, tuple[str, ...]], name: str) -> None:
    """A label has one parent at each height, and its groups at different heights are nested."""
    groups: dict[str, dict[int, tuple[int, tuple[str, ...]]]] = defaultdict(dict)
    for number, path in paths.items():
        for height, label in enumerate(path):
            groups[label].setdefault(height, (number, path))
            for other_height, (earlier, other) in groups[label].items():
                top = max(height, other_height)
                if path[top:] != other[top:]:
                    raise DataError(
                        f"--hierarchy {name}, line {number}: field {height + 1} has other "
                        f"ancestors than in line {earlier}. Give it one place in the tree, or "
                        "another name."
                    )
