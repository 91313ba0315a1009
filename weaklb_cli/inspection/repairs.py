"""Options under which a table's numbers and dates are read as they were meant.

A mark is named only if it has one of the usual forms, so none is a record's own value.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow.compute as pc

from weaklb_cli.arrays import Floats
from weaklb_cli.features.moments import Moments
from weaklb_cli.features.summaries import DATE
from weaklb_cli.features.suspicions import IDENTIFIER_NAME, MARK, MARK_DAYS, are_dates, is_mark
from weaklb_cli.inspection.profiles import Profile, profile_columns
from weaklb_cli.inspection.vocabulary import WEIGHT
from weaklb_cli.options import Options
from weaklb_cli.tables.numbers import is_number
from weaklb_cli.tables.plain import as_text
from weaklb_cli.tables.table import Table

_MARK_WORDS = re.compile(
    r"unknown|unk|refused|declined|withheld|pending|tbd|dk|do(n'?t| not) know|no (answer|data)"
    r"|not (known|stated|given|recorded|available|applicable|asked)|prefer not to (say|answer)"
    r"|n\.?d\.?|k\. ?a\.|x|\*|\?+|#(value!|div/0!|ref!|num!|null!)"
)
_TOP_CODE = re.compile(r"(\d{1,3}) ?\+")
_SHORT_SCALE = 5  # On one that ends here or below, -1 is an answer.


@dataclass
class Repairs:
    options: Options  # Those that were given, and the repairs.
    columns: dict[str, Profile]  # As they are then read.
    warnings: list[str] = field(default_factory=list)


def repair(table: Table, options: Options, columns: dict[str, Profile]) -> Repairs:
    repairs = Repairs(options, columns)
    # A column shows its numbers only once the words among them are explained.
    for step in (_explain_words, _explain_numbers):
        if (changed := step(repairs)) != repairs.options:
            repairs.options, repairs.columns = changed, profile_columns(table, changed)
    return repairs


def _explain_words(repairs: Repairs) -> Options:
    options, marks, caps = repairs.options, set(), {}
    for column in repairs.columns.values():
        if column.fault:
            texts = pc.unique(pc.utf8_lower(as_text(column.cells.values))).drop_null()
            words = [text for text in texts.to_pylist() if not is_number(text)]
            marks |= set(filter(_MARK_WORDS.fullmatch, words))
            tops = [found for word in words if (found := _TOP_CODE.fullmatch(word))]
            if len(tops) == 1 and set(words) <= {tops[0][0], *marks}:
                caps[column.name] = f":{tops[0][1]}"
    return replace(options, na_values=(*options.na_values, *sorted(marks)), cap=caps)


def _explain_numbers(repairs: Repairs) -> Options:
    options, columns = repairs.options, repairs.columns.values()
    marks = [*_number_marks(repairs), *sorted({day for own in columns for day in _mark_days(own)})]
    has_days = any(
        own.is_whole
        and not IDENTIFIER_NAME.search(own.name)
        and are_dates(own.numbers, Moments.of(own.numbers))
        for own in columns
    )
    pattern = options.date_format or ("%Y%m%d" if has_days else None)
    return replace(options, na_values=(*options.na_values, *marks), date_format=pattern)


def _number_marks(repairs: Repairs) -> Iterator[str]:
    """A mark holds for all columns, so it must do more good in some than harm in the others."""
    found = {name: _marks_in(own.numbers) for name, own in repairs.columns.items()}
    for mark in sorted(set().union(*found.values())):
        hits = +Counter({n: int((own.numbers == mark).sum()) for n, own in repairs.columns.items()})
        real = Counter({name: count for name, count in hits.items() if mark not in found[name]})
        text, others = f"{mark:.15g}", ", ".join(map(repr, real))
        doubt = f"{text} looks like a mark for missing, but like a real value in {others}."
        if 2 * real.total() >= hits.total() or any(map(WEIGHT.occur_in, real)):
            marked = ", ".join(map(repr, hits - real))
            repairs.warnings.append(f"{doubt} If it is a mark in {marked}, empty those cells.")
            continue
        if real:
            repairs.warnings.append(f"{doubt} As a mark it blanks those too ({real.total():,}).")
        yield text


def _marks_in(numbers: Floats) -> set[float]:
    """From the extremes inward, as one mark may hide another."""
    marks: set[float] = set()
    for extreme, sign in ((np.min, -1), (np.max, 1)):
        while len(numbers) and sign * (end := extreme(numbers)) > 0 and is_mark(numbers, end):
            near = np.unique(numbers[np.abs(numbers - end) < abs(end) / 2]).tolist()
            marks |= {own for own in near if MARK.fullmatch(f"{own:.15g}")}
            numbers = numbers[~np.isin(numbers, near)]
    # -1 must be neither the tail of the other values nor the end of a scale.
    is_lone = (numbers == -1).sum() == (numbers < 0).sum() > max(1, (numbers == 0).sum())
    return marks | {-1} if is_lone and numbers.max() > _SHORT_SCALE else marks


def _mark_days(column: Profile) -> list[str]:
    days = MARK_DAYS[np.isin(MARK_DAYS, column.cells.values if column.kind == DATE else [])]
    return [str(np.datetime64(int(day), "D")) for day in days]
