"""One column of a table, read as numbers, as dates or as a category."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Flags, Floats, Ints
from weaklb_cli.errors import DataError
from weaklb_cli.features.digits import decimals_of
from weaklb_cli.features.moments import Moments
from weaklb_cli.features.summaries import (
    CATEGORY,
    CODED,
    DATE,
    FEW_VALUES,
    NUMBER,
    ORDINAL,
    TICKS_PER_DAY,
    Summary,
    sorted_levels,
)
from weaklb_cli.layout import FOREIGN_FORMATS
from weaklb_cli.options import Options
from weaklb_cli.tables import numbers
from weaklb_cli.tables.amounts import bare_amounts
from weaklb_cli.tables.dates import (
    ANY_DATE,
    as_microseconds,
    dates_by_format,
    detect_dates,
    in_century,
)
from weaklb_cli.tables.marks import is_text_mark, without_marked_numbers, without_value_marks
from weaklb_cli.tables.plain import (
    any_matches,
    as_text,
    comparable_floats,
    first_true,
    matches,
    null_where,
    plain_column,
    trimmed,
)
from weaklb_cli.tables.portable import simplest
from weaklb_cli.tables.table import BadCell, Table

_END = r"(-?\d+(?:\.\d+)?)"
_OPEN_ABOVE = rf"^(?:{_END}\s*\+|(?:>=?|≥)\s*{_END})$"
_OPEN_BELOW = rf"^(?:<=?\s*{_END}|≤\s*{_END})$"
_AMOUNTS_DOUBT = (
    "Amounts in {} were read as plain numbers: without $, % or the like, and (5) and 5- as -5. "
    "If they are something else, name them in --exclude or --categorical."
)
_CENTURY_DOUBT = (
    "Two-digit years were read as 1969 to 2068 in {}. If some are earlier, as dates of birth may "
    "be, give the last possible year as --latest-year."
)
_THOUSANDS_DOUBT = (
    "The comma in {} was read as setting off thousands. If it is a decimal mark, give --decimal ,"
)


@dataclass(frozen=True)
class Cells:
    """A column whose meaning is known."""

    name: str
    kind: str
    values: Floats | pa.ChunkedArray  # A category stays in Arrow, with null in place of NaN.
    tick: str = "day"
    zone: str | None = None
    date_format: str | None = None

    @property
    def missing(self) -> Flags:
        if isinstance(self.values, np.ndarray):
            return np.isnan(self.values)
        return self.values.is_null().to_numpy()

    def take(self, rows: Ints) -> "Cells":
        """`rows` are ascending and different."""
        return (
            self if len(rows) == len(self.values) else replace(self, values=self.values.take(rows))
        )

    def summarize(self, weights: Floats | None = None, *, counts_decimals: bool = False) -> Summary:
        if self.kind in CODED:
            return Summary(self.name, self.kind, levels=sorted_levels(self.values))
        summary = Summary(
            self.name, self.kind, Moments.of(self.values, weights), None, self.tick, self.zone
        )
        if self.kind != NUMBER:
            return summary
        decimals = decimals_of(self.values) if counts_decimals else 0
        return replace(
            summary, rows=len(self.values), decimals=decimals, few=_few_values(self.values)
        )


@dataclass(frozen=True)
class CellReader:
    table: Table
    options: Options
    parsed: dict[str, Cells | None] = field(default_factory=dict)  # Candidates, each read once.
    doubts: dict[str, list[str]] = field(default_factory=dict)  # Warnings on what it assumed.

    def stored(self, name: str) -> pa.ChunkedArray:
        column = plain_column(self.table.data[name])
        if column.type in (pa.binary(), pa.large_binary()):  # Hive and Impala store text so.
            with contextlib.suppress(pa.ArrowInvalid):
                return column.cast(pa.string())
        if not is_flat(column.type):
            raise DataError(
                f"Column {name!r} holds lists, structures or bytes, which cannot be used. "
                "Convert it to numbers or text."
            )
        return column

    def verbatim(self, name: str) -> pa.ChunkedArray:
        """To be published unchanged, as far as the format of the release can hold it."""
        column = self.stored(name)
        return simplest(column) if self.options.format in FOREIGN_FORMATS else column

    def text(self, name: str) -> pa.ChunkedArray:
        text = as_text(self.stored(name))
        return trimmed(text) if self.table.has_types else text

    def is_stored_as_text(self, name: str) -> bool:
        return plain_column(self.table.data[name][:0]).type == pa.string()

    def is_stored_as_numbers(self, name: str) -> bool:
        kind = plain_column(self.table.data[name][:0]).type
        return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)

    def any_kind(self, name: str) -> Cells:
        return self.dates(name) or self.numbers(name) or self.category(name)

    def numbers(self, name: str, *, allow_codes: bool = False) -> Cells | None:
        """None for a column of something else. One that is only mostly numbers is an error."""
        with self._placing_errors(name):
            if self.is_stored_as_numbers(name):
                column = self.stored(name)
                # From a decimal, only the way through text gives the nearest float.
                column = as_text(column) if pa.types.is_decimal(column.type) else column
            elif self.is_stored_as_text(name):
                column = self._parse_numbers(name, allow_codes)
            else:
                column = None
            if column is None:
                return None
            if not pa.types.is_floating(column.type):
                column = column.cast(pa.float64(), safe=False)
            values = _floats(self._without_marked(column))
            if (infinite := np.isinf(values)).any():
                raise BadCell(
                    int(infinite.argmax()),
                    "the value is infinite. Correct it, or declare it missing with --na-values.",
                )
        return Cells(name, NUMBER, values)

    def dates(self, name: str) -> Cells | None:
        column, pattern = self.stored(name), None
        with self._placing_errors(name):
            if not pa.types.is_timestamp(column.type) and not pa.types.is_date(column.type):
                column, pattern = self._parse_dates(name)
            if column is None:
                return None
            micros = as_microseconds(column, self.options.na_values)
        zone = "UTC" if getattr(column.type, "tz", None) else None
        days = _floats(micros) / TICKS_PER_DAY["us"]
        return Cells(name, DATE, days, _coarsest_tick(micros, zone), zone, pattern)

    def category(self, name: str) -> Cells:
        column = self.stored(name)
        if column.type == pa.string():
            column = self.text(name)
            if not pc.all(pc.string_is_ascii(column), min_count=0).as_py():
                column = pc.utf8_normalize(column, "NFC")
        elif pa.types.is_floating(column.type):
            column = self._without_marked(comparable_floats(column))
        levels = pc.unique(column).drop_null()
        marks = levels.filter(is_text_mark(as_text(levels), self.options.na_values))
        return Cells(name, CATEGORY, null_where(pc.is_in(column, marks), column))

    def ranks(self, name: str, levels: tuple[str, ...]) -> Cells:
        """A level may be a mark such as "NA" or "none", which is then no blank."""
        text = pc.utf8_normalize(self.text(name), "NFC")
        ranks = pc.index_in(text, pc.utf8_normalize(pa.array(levels), "NFC"))
        unknown = np.flatnonzero(ranks.is_null().to_numpy() & ~self.category(name).missing)
        if len(unknown):
            raise DataError(
                f"{self.table.cell(int(unknown[0]), name)}: the value is none of the levels. "
                "Add it to --ordinal, or declare it missing with --na-values."
            )
        return Cells(name, ORDINAL, _floats(ranks))

    def with_open_ends_read(self, name: str, low: float, high: float) -> "CellReader":
        """Cells such as 90+ and <18 become their number, if the cap makes them equal to it."""
        if not self.is_stored_as_text(name):
            return self
        text = self.text(name)
        for pattern, sign, limit in ((_OPEN_ABOVE, 1, high), (_OPEN_BELOW, -1, low)):
            bare = pc.replace_substring_regex(text, pattern, r"\1\2")
            is_open = matches(text, pattern)
            ends = _floats(pc.if_else(is_open, bare, None))
            text = pc.if_else(pa.array(sign * ends >= sign * limit), bare, text)
        data = self.table.data.set_column(self.table.data.column_names.index(name), name, text)
        return CellReader(replace(self.table, data=data), self.options, doubts=self.doubts)

    def _parse_numbers(self, name: str, allow_codes: bool) -> pa.ChunkedArray | None:
        text = self.text(name)
        if not allow_codes and numbers.has_leading_zeros(text, self.options.na_values):
            return None
        if (plain := self._plain_numbers(text)) is not None:
            return plain
        text = without_value_marks(text, self.options.na_values)
        if (plain := self._plain_numbers(text)) is not None:
            return plain
        usual, doubts = self.table.decimal, []
        if (bare := bare_amounts(text)) is not None:
            text, doubts = bare, [_AMOUNTS_DOUBT]
        if not numbers.mostly_matches(text, numbers.ANY_NUMBER):
            return None
        # Files with decimal commas are seldom delimited by commas, and money has no third decimal.
        is_likely = bare is not None or any_matches(text, "^[^,]+$")
        has_commas = usual is None and self.table.detected.get("delimiter") == ","
        if has_commas and is_likely and numbers.has_unproven_commas(text):
            usual, doubts = ".", [*doubts, _THOUSANDS_DOUBT]
        spelled = numbers.standard_spelling(text, self.options.decimal, usual)
        self.doubts[name] = doubts
        return spelled

    def _plain_numbers(self, text: pa.ChunkedArray) -> pa.ChunkedArray | None:
        if text.null_count == len(text):
            return None
        if self.table.decimal:
            return numbers.plain_numbers(text, self.table.decimal, may_group=False)
        # Semicolons are the custom where a point sets off thousands. A sheet tells no custom.
        may_group = self.table.detected.get("delimiter") == ";" or "sheet" in self.table.detected
        return numbers.plain_numbers(text, ".", may_group=may_group)

    def _without_marked(self, floats: pa.ChunkedArray) -> pa.ChunkedArray:
        return without_marked_numbers(floats, self.options.na_values, self.table.decimal)

    def _parse_dates(self, name: str) -> tuple[pa.ChunkedArray | None, str | None]:
        if not self.options.date_format and not self.is_stored_as_text(name):
            return None, None
        text = without_value_marks(self.text(name), self.options.na_values)
        if pattern := self.options.date_format:
            moments = dates_by_format(text, pattern)
            if self.options.latest_year:
                moments = in_century(moments, self.options.latest_year)
            failures, filled = moments.null_count - text.null_count, len(text) - text.null_count
            if filled and not failures:
                if "%y" in pattern and not self.options.latest_year:
                    self.doubts[name] = [_CENTURY_DOUBT]
                return moments, pattern
            # Some numbers fit a pattern such as %Y%m%d by chance.
            is_numeric = numbers.mostly_matches(text, numbers.ANY_NUMBER)
            if failures < filled / (10 if is_numeric else 1):
                raise BadCell(
                    first_true(pc.and_(moments.is_null(), text.is_valid())),
                    f"this does not fit --date-format {pattern}. Correct the cell or the format.",
                )
        if not numbers.mostly_matches(text.drop_null()[:10_000], ANY_DATE):
            return None, None
        return detect_dates(text)

    @contextlib.contextmanager
    def _placing_errors(self, name: str) -> Iterator[None]:
        try:
            yield
        except BadCell as bad:
            raise DataError(f"{self.table.cell(bad.row, name)}: {bad}") from None


def _few_values(values: Floats) -> frozenset[float] | None:
    for own in (values[:1000], values):
        distinct = np.unique(own[~np.isnan(own)])
        if len(distinct) > FEW_VALUES:
            return None
    return frozenset(distinct.tolist())


def is_flat(kind: pa.DataType) -> bool:
    tests = (pa.types.is_primitive, pa.types.is_decimal, pa.types.is_string)
    return any(test(kind) for test in tests) and not pa.types.is_interval(kind)


def _floats(column: pa.ChunkedArray) -> Floats:
    return column.cast(pa.float64(), safe=False).to_numpy()


def _coarsest_tick(micros: pa.ChunkedArray, zone: str | None) -> str:
    known = micros.drop_null().to_numpy()
    ticks = [tick for tick in TICKS_PER_DAY if tick != "day" or zone is None]
    steps = {tick: TICKS_PER_DAY["us"] // TICKS_PER_DAY[tick] for tick in ticks}
    return next(tick for tick, step in steps.items() if not (known % step).any())
