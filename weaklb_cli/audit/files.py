"""The files of a release: which there are, who may read them, and what else they carry."""

import contextlib
import json
import re
import stat
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from weaklb_cli.errors import DataError
from weaklb_cli.layout import DESCRIPTION, PAGE, PRIVATE, PUBLIC, release_files
from weaklb_cli.storage import for_arrow, is_open_to_others
from weaklb_cli.tables.archives import zip_parts
from weaklb_cli.tables.parquet import dictionary_readable
from weaklb_cli.tables.statistical import read_variables
from weaklb_cli.tables.xlsx_output import SHEET_PART

# All that datapackage.json says of the run.
DESCRIBED_PARAMETERS = ("min_size", "mode", "epsilon", "beta")
_PACKAGE_KEYS = {"name", "description", "weaklb", "resources"}
_TYPES_KEY = b"ARROW:schema"
_WORKBOOK_PART = re.compile(
    r"\[Content_Types]\.xml|.*\.rels|docProps/(app|core)\.xml"
    r"|xl/(workbook|styles|sharedStrings|theme/theme1|worksheets/sheet1)\.xml"
)
_AUTHORSHIP = rb"<(dc:\w+|cp:(lastModifiedBy|keywords|category))>[^<]"


def folder_rules(folder: Path, parameters: Mapping[str, Any]) -> Iterator[str]:
    own = [folder / name for name in release_files(parameters)]
    private, public = folder / PRIVATE, folder / PUBLIC
    if is_open_to_others(private):
        mode = stat.S_IMODE(private.stat().st_mode)
        yield f"private/ is open to other users: its mode is {mode:04o}, not 0700."
    for name in (PAGE, DESCRIPTION):
        if folder / name in own and not (folder / name).is_file():
            yield f"{name} is missing."
    for path in sorted(public.glob("**/*")):
        name = path.relative_to(folder).as_posix()
        is_part = path.parent in own and path.parent.suffix == path.suffix == ".parquet"
        if path.is_symlink():
            yield f"{name} is a link to somewhere else."
        elif path not in own and not (is_part and path.is_file()):
            yield f"{name} is no part of the release, and must not be published."
        elif path.is_file():
            yield from (f"{name} carries {extra}." for extra in _extras(path, parameters))


def _extras(path: Path, parameters: Mapping[str, Any]) -> Iterator[str]:
    # Reading it as a table names any damage.
    with contextlib.suppress(pa.ArrowException, OSError, UnicodeError, DataError):
        if path.suffix == ".parquet":
            yield from _parquet_extras(path)
        elif path.suffix == ".xlsx":
            yield from _workbook_extras(path.read_bytes())
        elif path.suffix in (".dta", ".sav"):
            yield from _statistical_extras(path.read_bytes(), path.suffix[1:])
        elif path.suffix == ".json" and not _is_true_description(path.read_bytes(), parameters):
            yield "something other than the description of this release"


def _workbook_extras(data: bytes) -> Iterator[str]:
    parts = zip_parts(data, "", len(data))
    sheet = parts.get(SHEET_PART, b"")
    if not all(map(_WORKBOOK_PART.fullmatch, parts)):
        yield "further sheets, comments or other parts"
    if re.search(_AUTHORSHIP, parts.get("docProps/core.xml", b"")):
        yield "an author, a title or the like"
    if re.search(rb"<(f|headerFooter|hyperlinks)[ >]", sheet):
        yield "formulas, links or page headers"
    used = set(re.findall(rb' t="s"[^>]*><v>(\d+)', sheet))
    if parts.get("xl/sharedStrings.xml", b"").count(b"<si>") > len(used):
        yield "text that no cell shows"


def _statistical_extras(data: bytes, kind: str) -> Iterator[str]:
    columns, about = read_variables(data, kind, "", None, len(data))
    if about.file_label or about.notes:
        yield "a file label or notes"
    used = defaultdict(set)
    for name, label_set in about.variable_to_label.items():
        used[label_set].update(pc.unique(columns[name]).to_pylist())
    if any(labels.keys() - used[label_set] for label_set, labels in about.value_labels.items()):
        yield "labels of values that no row has"


def _is_true_description(data: bytes, parameters: Mapping[str, Any]) -> bool:
    try:
        package = json.loads(data)
        stated = {name: parameters[name] for name in DESCRIBED_PARAMETERS}
        return set(package) == _PACKAGE_KEYS and package["weaklb"] == stated
    except (ValueError, TypeError, KeyError, RecursionError):
        return False


def _parquet_extras(path: Path) -> Iterator[str]:
    with pyarrow.parquet.ParquetFile(for_arrow(path)) as file:
        schema, keys = file.schema_arrow, set(file.metadata.metadata or ())
        text = [column.name for column in file.schema if column.physical_type == "BYTE_ARRAY"]
        text = dictionary_readable(text, file.metadata)
    if keys - {_TYPES_KEY} or schema.metadata or any(field.metadata for field in schema):
        yield "Parquet metadata"
    if text and _has_unused_values(path, text):
        yield "dictionary values that no row uses"


def _has_unused_values(path: Path, columns: list[str]) -> bool:
    with pyarrow.parquet.ParquetFile(for_arrow(path), read_dictionary=columns) as file:
        for group in range(file.num_row_groups):
            for column in file.read_row_group(group, columns).columns:
                if pa.types.is_dictionary(column.type) and column.num_chunks:
                    whole = column.combine_chunks()
                    if pc.count_distinct(whole.indices).as_py() < len(whole.dictionary):
                        return True
    return False
