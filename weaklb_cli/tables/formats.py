"""Which format a file is in, and the library that it needs. Its content decides, never its name."""

import importlib
import io
import re
import zipfile
from typing import Any

from weaklb_cli.errors import DataError, UsageError

WORKBOOKS = ("xlsx", "xlsb", "xls", "ods")
STATISTICAL = ("dta", "sav", "sas7bdat", "xpt")
TEXT = "text"

_OPENINGS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d(1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ",
    "zstd": rb"\x28\xb5\x2f\xfd|\x50\x2a\x4d\x18",  # The second is that of parallel packers.
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "xls": rb"\xd0\xcf\x11\xe0",
    "dta": rb"<stata_dta>|[h-s][\x01\x02]\x01",
    "sav": rb"\$FL[23]@\(#\)",
    "sas7bdat": rb"\0{12}\xc2\xea\x81\x60",
    "xpt": rb"HEADER RECORD\*{7}LIB",
    "arrow": rb"ARROW1\0|\xff{4}",
}
_WORKBOOK_PARTS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}
_UNREAD = {
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[ \0]{2}|.{257}ustar\x0000": "a 7z, RAR or tar archive",
    rb"%PDF-": "a PDF document",
    rb"SQLite format 3\0": "an SQLite database",
    rb"RD[XA][23]\n|X\n\0\0\0[\2\3]": "an R data file",
    rb'\s*\[\s*\{\s*"[^"\n]*"\s*:': "JSON, but not JSON Lines",
    rb"(?i)\s*<(\?xml|!doctype|html)": "XML or HTML",
}
_EXTRAS = {"python_calamine": "excel", "xlsxwriter": "excel", "pyreadstat": "stats"}


def detect_format(data: bytes, name: str) -> str:
    """A format of tables, a way of packing, or else TEXT."""
    # A header may begin with the same four letters, but is not followed by a control byte.
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or data[4:5] == b"\x15"):
        return "parquet"
    for kind, opening in _OPENINGS.items():
        if re.match(opening, data):
            return _zip_format(data) if kind == "zip" else kind
    for opening, kind in _UNREAD.items():
        if re.match(opening, data[:1024], re.DOTALL):
            raise DataError(f"{name} is {kind}. Save the table as CSV or Parquet.")
    return TEXT


def load_library(module: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise UsageError(
            f"{purpose} needs {module.replace('_', '-')}. "
            f"Install it with: pip install 'weaklb[{_EXTRAS[module]}]'"
        ) from None


def _zip_format(data: bytes) -> str:
    try:
        parts = {part.lower() for part in zipfile.ZipFile(io.BytesIO(data)).namelist()}
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return "zip"  # Unpacking it names the damage.
    return next((kind for part, kind in _WORKBOOK_PARTS.items() if part in parts), "zip")
