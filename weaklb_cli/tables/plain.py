"""Arrow columns reduced to their values, free of dictionaries and other ways of storing them."""

from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Flags


def plain_column(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """The same values with no dictionary, and with one type for all text and UUIDs."""
    if pa.types.is_dictionary(column.type):
        parts = [part.dictionary_decode() for part in column.chunks]  # A cast fails on lists.
        return plain_column(pa.chunked_array(parts, column.type.value_type))
    if column.type == pa.uuid():
        cells = (part.storage.to_pylist() for part in column.chunks)
        texts = [[cell and str(UUID(bytes=cell)) for cell in part] for part in cells]
        return pa.chunked_array(texts, pa.string())
    if pa.types.is_decimal(column.type) and column.type.bit_width < 128:  # Few functions take it.
        return column.cast(pa.decimal128(column.type.precision, column.type.scale))
    if column.type in (pa.large_string(), pa.string_view(), pa.null()):
        return column.cast(pa.string())
    if column.type == pa.float16():
        return column.cast(pa.float32())
    return column


def plain_table(table: pa.Table) -> pa.Table:
    """The same values under a fresh schema, which carries no metadata."""
    return pa.Table.from_arrays(list(map(plain_column, table.columns)), names=table.column_names)


def as_text(column: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """Each value as a written CSV file spells it, so that both formats compare alike."""
    return column.cast(pa.string())


def matches(text: pa.ChunkedArray, pattern: str) -> pa.ChunkedArray:
    """Whether each cell holds the regular expression; False for a null."""
    return pc.fill_null(pc.match_substring_regex(text, pattern), False)


def any_matches(text: pa.ChunkedArray, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(text, pattern)).as_py())


def count_true(flags: pa.ChunkedArray) -> int:
    return pc.sum(flags, min_count=0).as_py()


def first_true(flags: pa.ChunkedArray) -> int:
    return pc.index(flags, True).as_py()


def null_where(flags: pa.ChunkedArray, column: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.if_else(flags, pa.scalar(None, column.type), column) if count_true(flags) else column


def comparable_floats(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Null for NaN and 0.0 for -0.0, which Arrow would count as values of their own."""
    return null_where(pc.is_nan(column), pc.add(column, pa.scalar(0, column.type)))


def trimmed(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """Without padding, and null where nothing else is left."""
    text = pc.utf8_trim_whitespace(text)
    return null_where(pc.equal(text, ""), text)


def differs(left: pa.Array | pa.ChunkedArray, right: pa.Array | pa.ChunkedArray) -> Flags:
    """Cell by cell, whatever types a file gave them. A blank equals only a blank."""
    left, right = pa.chunked_array(left), pa.chunked_array(right)
    if left.equals(right):
        return np.zeros(len(left), bool)
    left, right = as_text(left), as_text(right)
    one_is_blank = pc.xor(left.is_null(), right.is_null())
    return pc.coalesce(pc.not_equal(left, right), one_is_blank).to_numpy()


def level_orders(table: pa.Table) -> dict[str, tuple[str, ...]]:
    """The levels of each ordered categorical of text, as its first stretch lists them."""
    return {
        name: tuple(level.strip() for level in column.chunk(0).dictionary.to_pylist())
        for name, column in zip(table.column_names, table.columns, strict=True)
        if pa.types.is_dictionary(column.type)
        and column.type.ordered
        and column.num_chunks
        and column.type.value_type in (pa.string(), pa.large_string())
    }
