"""Each column of a table, read as a run would read it, with a code for each of its values."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Floats, Ints, as_ints
from weaklb_cli.errors import DataError
from weaklb_cli.features.choose import read_columns
from weaklb_cli.features.parsing import CellReader, Cells
from weaklb_cli.features.roles import assign_roles
from weaklb_cli.features.summaries import CATEGORY, NUMBER
from weaklb_cli.options import Options
from weaklb_cli.tables.plain import as_text, comparable_floats
from weaklb_cli.tables.table import Table
from weaklb_cli.workers import Workers, available_cores

BLANK = 0  # The code of a blank. Those of values count from 1.
EMPTY, OTHER = "empty", "other"  # The kinds that no run can use.
_HEAD_ROWS = 1000


@dataclass(frozen=True)
class Profile:
    cells: Cells
    kind: str
    codes: Ints
    fault: str | None = None  # Why it is text, though it looks like numbers or dates.
    is_spelled_alike: bool = True  # Otherwise it has 1 and 1.0, say, which strata tell apart.

    @property
    def name(self) -> str:
        return self.cells.name

    @cached_property
    def counts(self) -> Ints:
        """Of each value."""
        return np.bincount(self.codes)[1:]

    @property
    def distinct(self) -> int:
        return len(self.counts)

    @property
    def filled(self) -> int:
        return int(self.counts.sum())

    @property
    def blanks(self) -> int:
        return len(self.codes) - self.filled

    @cached_property
    def numbers(self) -> Floats:
        """Without the blanks. There are none in a column of another kind."""
        return np.asarray(self.cells.values)[self.codes != BLANK] if self.kind == NUMBER else _NONE

    @cached_property
    def is_whole(self) -> bool:
        return self.kind == NUMBER and bool((self.numbers % 1 == 0).all())

    @cached_property
    def texts(self) -> pa.ChunkedArray:
        """The first values of a category. There are none in a column of another kind."""
        if not isinstance(values := self.cells.values, pa.ChunkedArray):
            return pa.chunked_array([], pa.string())
        return as_text(values.drop_null()[:_HEAD_ROWS])

    def share_rarer_than(self, least: int) -> float:
        """Of the filled cells, those whose value fewer than `least` rows have."""
        return float(self.counts[self.counts < least].sum() / self.filled)


_NONE = np.empty(0)


def profile_columns(table: Table, options: Options) -> dict[str, Profile]:
    names, reader = table.data.column_names, CellReader(table, options)
    roles = replace(assign_roles(table, options), named=frozenset(names))

    def profile(name: str) -> Profile:
        try:
            text = reader.category(name)
        except DataError:
            nothing = pa.chunked_array([pa.nulls(len(table.data), pa.string())])
            return Profile(Cells(name, CATEGORY, nothing), OTHER, _codes(nothing))
        try:
            [cells], fault = read_columns(reader, roles, [name], Workers()), None
        except DataError as error:
            cells, fault = text, str(error)
        values = cells.values
        if isinstance(values, np.ndarray):
            is_exact = not (np.abs(values) >= 2**53).any()  # Long identifiers lose digits.
            values = comparable_floats(pa.chunked_array([values])) if is_exact else text.values
        codes = np.where(cells.missing, BLANK, _codes(values))
        is_alike = len(pc.unique(reader.stored(name))) == codes.max() + cells.missing.any()
        return Profile(cells, cells.kind if codes.any() else EMPTY, codes, fault, is_alike)

    return dict(zip(names, Workers(available_cores()).map(profile, names), strict=True))


def _codes(values: pa.ChunkedArray) -> Ints:
    places = pc.index_in(values, pc.unique(values).drop_null())
    return as_ints(places.fill_null(-1).to_numpy()) + 1


def combined(groups: Ints, codes: Ints) -> Ints:
    """A number for each pair of a group and a code that occurs, counting from 0."""
    return _codes(pa.chunked_array([groups * (int(codes.max()) + 1) + codes])) - 1


def people_of(column: Profile) -> Ints:
    """A blank is a person of its own."""
    alone = column.distinct + np.cumsum(column.codes == BLANK)
    return np.where(column.codes == BLANK, alone, column.codes) - 1


def headcounts(groups: Ints, people: Ints | None) -> Ints:
    """The different people in each group."""
    if people is None:
        return np.bincount(groups)
    return np.bincount(groups[np.unique(combined(groups, people), return_index=True)[1]])
