"""The list of rules, and the one test through which the solver meets them all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, Ints, as_floats
from weaklb_cli.clustering.rules.diversity import Diversity, lacking_values
from weaklb_cli.clustering.rules.people import People, lacking_people
from weaklb_cli.clustering.rules.real_values import RealValues, hiding_cost
from weaklb_cli.clustering.rules.rule import Rule, Tally
from weaklb_cli.compiled import kernel, routine
from weaklb_cli.geometry.centers import Members

KINDS = (Diversity, People, RealValues)  # In the order of the branches of `judge`.


class Book(NamedTuple):
    """Rules as compiled code reads them. One thread uses it at a time."""

    entries: Ints  # Per rule: its kind, whether it binds, its first column, and its span of terms.
    terms: Floats
    tally: Tally

    @classmethod
    def of(cls, rules: Sequence[Rule]) -> "Book":
        columns = np.cumsum([0] + [rule.values.shape[1] for rule in rules])
        terms = np.cumsum([0] + [len(rule.terms) for rule in rules])
        entries = [
            (KINDS.index(type(rule)), rule.is_binding, columns[at], terms[at], terms[at + 1])
            for at, rule in enumerate(rules)
        ]
        values = np.hstack([rule.values for rule in rules] or [np.empty((0, 0))])
        room = 2 * len(values) + 1  # For two clusters together.
        return cls(
            np.array(entries, np.int64).reshape(-1, 5),
            np.concatenate([np.empty(0), *(rule.terms for rule in rules)]),
            Tally(as_floats(values), np.empty(room, np.int64), *np.empty((3, room))),
        )


@routine
def judge(book: Book, size: int, bound: int) -> tuple[float, float]:
    """The shortfall and surcharge of the tally's first `size` members, under a minimum size."""
    shortfall, surcharge, tally = 0.0, 0.0, book.tally
    for rule in range(len(book.entries)):
        kind, column = book.entries[rule, 0], book.entries[rule, 2]
        terms = book.terms[book.entries[rule, 3] : book.entries[rule, 4]]
        if kind == 0:
            found = lacking_values(tally, size, column, bound, terms)
        elif kind == 1:
            found = lacking_people(tally, size, column, bound, terms)
        else:
            found = hiding_cost(tally, size, column, bound, terms)
        if book.entries[rule, 1]:
            shortfall += found
        else:
            surcharge += found
    return shortfall, surcharge


def judge_all(rules: Sequence[Rule], members: Members, bounds: Ints) -> tuple[Floats, Floats]:
    """Each cluster's shortfall and surcharge."""
    return judge_with(Book.of(rules), members, bounds)


def judge_with(book: Book, members: Members, bounds: Ints) -> tuple[Floats, Floats]:
    shortfalls, surcharges = np.zeros((2, len(bounds)))
    if len(book.entries):
        _judge_all(book, members, bounds, shortfalls, surcharges)
    return shortfalls, surcharges


def first_refusal(rules: Sequence[Rule], bound: int) -> tuple[str, str] | None:
    """Why no clustering of these records can meet the rules, if none can."""
    for rule in rules:
        size = len(rule.values)
        everyone = Members(np.array([0, size]), np.arange(size), np.ones(size))
        if shortfall := judge_all([rule], everyone, np.array([bound]))[0][0]:
            return rule.refusal(shortfall, bound)
    return None


@kernel
def _judge_all(
    book: Book, members: Members, bounds: Ints, shortfalls: Floats, surcharges: Floats
) -> None:
    for cluster in range(len(bounds)):
        start, size = members.starts[cluster], members.starts[cluster + 1] - members.starts[cluster]
        for place in range(size):
            book.tally.members[place] = members.records[start + place]
            book.tally.amounts[place] = members.amounts[start + place]
        shortfalls[cluster], surcharges[cluster] = judge(book, size, bounds[cluster])
