"""Text in any encoding, as UTF-8."""

import codecs
import re

import numpy as np
import pyarrow as pa

from weaklb_cli.errors import DataError

GUESSED = "cp1252"

# The mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLE = 1 << 16
_END_OF_FILE = b"\x1a"  # DOS programs write it.


def to_utf8(data: bytes, name: str, given: str | None) -> tuple[bytes, str]:
    """The text without a byte-order mark, and the encoding that it had."""
    marked = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)
    if marked and given and not given.startswith(marked.removesuffix("-sig")):
        raise DataError(f"{name} is marked as {marked}, not {given}. Leave out --encoding.")
    encoding = marked or given or _unmarked_utf16(data)
    if encoding in (None, "utf-8", "utf-8-sig") and _is_utf8(data):
        encoding = encoding or "utf-8"
    else:
        _refuse_binary(data if encoding is None else b"", name)
        encoding = encoding or (GUESSED if _looks_western(data) else "utf-8")
        data = _transcode(data, encoding, name)
    _refuse_binary(data, name)
    return data.removeprefix(codecs.BOM_UTF8).removesuffix(_END_OF_FILE), encoding


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    ends = pa.py_buffer(np.array([0, len(data)], np.int64))
    try:  # Unlike decoding, this makes no copy.
        pa.LargeStringArray.from_buffers(1, ends, pa.py_buffer(data)).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _unmarked_utf16(data: bytes) -> str | None:
    """In UTF-16, every other byte of digits and separators is zero."""
    sample = data[:_SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) <= len(sample) / 8 or min(even, odd) > max(even, odd) / 8:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _looks_western(data: bytes) -> bool:
    """Western text has accents here and there. Other scripts, and damaged UTF-8, have runs."""
    found = re.search(rb"[\x80-\xff]", data)
    sample = data[found.start() if found else 0 :][: 16 * _SAMPLE]
    runs = re.findall(rb"[\x80-\xff]+", sample)
    foreign = [run for run in runs if len(run) > 3 or run.decode("utf-8", "ignore")]
    return 20 * len(foreign) <= len(runs)


def _transcode(data: bytes, encoding: str, name: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError as error:
        before = data[: getattr(error, "start", 0)].decode("latin-1")
    line = 1 + max(before.count("\n"), before.count("\r"))
    raise DataError(
        f"{name}, line {line}: the text is not {encoding}. Name its encoding with --encoding, "
        "such as cp1252 (Western), cp1251 (Cyrillic) or cp932 (Japanese)."
    )


def _refuse_binary(data: bytes, name: str) -> None:
    sample = data[:_SAMPLE]
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", sample)) > 4 + len(sample) / 25:
        raise DataError(
            f"{name} is neither text nor a known format. Save the table as CSV or Parquet."
        )
