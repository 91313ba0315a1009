"""The three kinds of piece that a check can tally."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Flags, Floats, Ints, as_floats, as_ints
from weaklb_cli.audit.case import Case, heading
from weaklb_cli.audit.links import Links
from weaklb_cli.features.encoding import Values
from weaklb_cli.features.features import Features
from weaklb_cli.runner import Addressed
from weaklb_cli.tables.hashing import hash_numbers


@dataclass(frozen=True)
class Records:
    """A stretch of the input's rows, with all their links."""

    case: Case
    number: int

    @cached_property
    def assignments(self) -> pa.Table:
        start, stop = self.case.stretch_links[self.number : self.number + 2].tolist()
        return self.case.contents.assignments[start:stop]

    @cached_property
    def links(self) -> Links:
        return Links.of(self.assignments, self.case.clusters)

    @cached_property
    def is_first(self) -> Flags:
        """Whether a link is the first of its record."""
        return np.diff(self.links.records, prepend=-1) > 0

    @cached_property
    def rows(self) -> Ints:
        """Those that are assigned."""
        return as_ints(self.assignments["row"].to_numpy()[self.is_first])

    @cached_property
    def features(self) -> Features:
        assert self.case.input is not None
        return self.case.input.read(self.number)

    def send(self) -> Addressed:
        """Each link with its record, to the part of its cluster."""
        case, links, records = self.case, self.links, self.links.records
        linked = self.features.take(records) if case.input else None
        table = linked.pack() if linked else pa.table({"row": self.rows[records]})
        table = table.append_column("cluster_id", [links.clusters])
        table = table.append_column("amount", [links.amounts])
        table = table.append_column("is_own", [links.memberships[records] == 1])
        table = table.append_column("is_first", [self.is_first])
        if (first_targets := case.first_targets)[-1] == 1:
            return table, np.zeros(len(table), np.int64)
        # All rows of one person meet in one target, so that the targets' counts of people add up.
        people = self.rows[records] if linked is None or linked.people is None else linked.people
        parts = np.searchsorted(case.first_ids, links.clusters, side="right") - 1
        choices = (hash_numbers(people) >> np.uint64(1)).astype(np.int64)
        return table, first_targets[parts] + choices % np.diff(first_targets)[parts]


@dataclass(frozen=True)
class Clusters:
    """A part of the representatives."""

    case: Case
    number: int

    @cached_property
    def ids(self) -> Ints:
        return np.arange(*self.case.first_ids[self.number : self.number + 2])

    @cached_property
    def representatives(self) -> pa.Table:
        return self.case.contents.representatives[int(self.ids[0]) : int(self.ids[-1]) + 1]

    @cached_property
    def weights(self) -> Floats:
        return self.representatives["cluster_weight"].to_numpy().astype(float, copy=False)

    @cached_property
    def published(self) -> Values:
        """In the units of `Features.values`, and like them with blanks filled."""
        return self.case.outline.encoding.read(self.representatives)

    @cached_property
    def masses(self) -> Floats:
        """The populations, or else the weights."""
        last = heading(self.case.options)[-1]
        return self.representatives[last].to_numpy().astype(float, copy=False)

    def is_blank(self, name: str) -> Flags:
        [column] = (own for own in self.case.outline.encoding.columns if own.name == name)
        return self.representatives[column.names[0]].is_null().to_numpy()


@dataclass(frozen=True)
class Members:
    """Some or all links of a part's clusters. Each link has an entry of its own in `features`."""

    part: Clusters
    table: pa.Table
    target: int

    @property
    def case(self) -> Case:
        return self.part.case

    @cached_property
    def links(self) -> Links:
        clusters = as_ints(self.table["cluster_id"].to_numpy()) - self.part.ids[0]
        amounts = self.table["amount"].to_numpy()
        return Links(np.arange(len(clusters)), clusters, amounts, len(self.part.ids))

    @cached_property
    def features(self) -> Features:
        return Features.unpack(self.case.outline, self.table)

    def by_person(self, parts: Floats) -> Floats:
        """For each link, the sum of its person's parts in its cluster."""
        if self.features.people is None:
            return parts
        codes = np.unique(self.features.people, return_inverse=True)[1]
        pairs = np.unique(self.links.clusters * len(codes) + codes, return_inverse=True)[1]
        return as_floats(np.bincount(pairs, parts))[pairs]

    @cached_property
    def is_own(self) -> Flags:
        """Whether a link's record is in no other cluster."""
        return self.table["is_own"].to_numpy()

    @cached_property
    def masses(self) -> Floats:
        """What each link weighs in the cost."""
        weights = self.features.weights
        return self.links.amounts if weights is None else self.links.amounts * weights

    def shown(self, name: str) -> Floats:
        """What is published for each link."""
        return self.part.published[name][self.links.clusters]

    def people(self, chosen: Flags | None = None) -> Ints:
        """In each cluster, among the `chosen` links."""
        chosen = np.ones(len(self.table), bool) if chosen is None else chosen
        return self.links.distinct(self.features.people, chosen)
