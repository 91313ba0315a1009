"""The list of rules, and the one test through which the solver meets them all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, Ints, as_floats
from weaklb_cli.clustering.rules.agreement import Agreement, lost_codes
from weaklb_cli.clustering.rules.closeness import Closeness, excess_distance
from weaklb_cli.clustering.rules.diversity import Diversity, lacking_values
from weaklb_cli.clustering.rules.entropy import Entropy, lacking_entropy
from weaklb_cli.clustering.rules.people import People, lacking_people
from weaklb_cli.clustering.rules.population import Population, lacking_population
from weaklb_cli.clustering.rules.real_values import RealValues, hiding_cost
from weaklb_cli.clustering.rules.rule import Rule, Tally
from weaklb_cli.compiled import inlined, kernel, unless_none
from weaklb_cli.geometry.centers import Members

# In the order of the branches of `_test`. Binding rules come first.
KINDS = (Diversity, People, Entropy, Closeness, Population, RealValues, Agreement)


class Book(NamedTuple):
    """Rules as compiled code reads them. One thread uses it at a time."""

    entries: Ints  # Per rule: its kind, whether it binds, its first column, and its span of terms.
    terms: Floats
    masses: Floats  # Surcharges weigh records by these, if there are any.
    tally: Tally

    @classmethod
    def of(cls, rules: Sequence[Rule], masses: Floats | None = None) -> "Book | None":
        """None if there is nothing to test. Such a run compiles no rule, and branches on none."""
        rules = sorted(
            (own for own in rules if type(own) in KINDS), key=lambda own: KINDS.index(type(own))
        )
        if not rules:
            return None
        columns = np.cumsum([0] + [rule.values.shape[1] for rule in rules])
        terms = np.cumsum([0] + [len(rule.terms) for rule in rules])
        entries = [
            (KINDS.index(type(rule)), rule.is_binding, columns[at], terms[at], terms[at + 1])
            for at, rule in enumerate(rules)
        ]
        values = as_floats(np.hstack([rule.values for rule in rules]))
        room = 2 * len(values) + 1  # For two clusters together.
        return cls(
            np.array(entries, np.int64),
            np.concatenate([rule.terms for rule in rules]),
            np.empty(0) if masses is None else masses,
            Tally(values, np.empty(room, np.int64), *np.empty((3, room))),
        )


@unless_none(lambda book, size, bound: (0.0, 0.0))
def judge(book: Book, size: int, bound: int) -> tuple[float, float]:
    """The shortfall and surcharge of the tally's first `size` members, under a minimum size."""
    shortfall, surcharge, tally, is_weighed = 0.0, 0.0, book.tally, not len(book.masses)
    for rule in range(len(book.entries)):
        kind = book.entries[rule, 0]
        is_binding = book.entries[rule, 1]
        column = book.entries[rule, 2]
        terms = book.terms[book.entries[rule, 3] : book.entries[rule, 4]]
        if not (is_binding or is_weighed):
            for place in range(size):
                tally.amounts[place] *= book.masses[tally.members[place]]
            is_weighed = True
        found = _test(kind, tally, size, column, bound, terms)
        shortfall, surcharge = shortfall + found * is_binding, surcharge + found * (1 - is_binding)
    return shortfall, surcharge


@inlined
def _test(kind: int, tally: Tally, size: int, column: int, bound: int, terms: Floats) -> float:
    if kind == 0:
        return lacking_values(tally, size, column, bound, terms)
    if kind == 1:
        return lacking_people(tally, size, column, bound, terms)
    if kind == 2:
        return lacking_entropy(tally, size, column, bound, terms)
    if kind == 3:
        return excess_distance(tally, size, column, bound, terms)
    if kind == 4:
        return lacking_population(tally, size, column, bound, terms)
    if kind == 5:
        return hiding_cost(tally, size, column, bound, terms)
    return lost_codes(tally, size, column, bound, terms)


def judge_all(book: Book | None, members: Members, bounds: Ints) -> tuple[Floats, Floats]:
    """Each cluster's shortfall and surcharge."""
    shortfalls, surcharges = np.zeros((2, len(bounds)))
    if book:
        _judge_all(book, members, bounds, shortfalls, surcharges)
    return shortfalls, surcharges


def first_refusal(rules: Sequence[Rule], bound: int) -> tuple[str, str] | None:
    """Why no clustering of these records can meet the rules, if none can."""
    for rule in rules:
        size = len(rule.values)
        everyone = Members(np.array([0, size]), np.arange(size), np.ones(size))
        if shortfall := judge_all(Book.of([rule]), everyone, np.array([bound]))[0][0]:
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
