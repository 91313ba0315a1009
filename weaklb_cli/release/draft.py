"""From a clustering to the tables of a release, in an order that tells nothing of the input's."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Floats, Ints, as_floats
from weaklb_cli.audit.contents import Contents
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.features.features import Features
from weaklb_cli.features.outline import Outline
from weaklb_cli.features.roles import POPULATION
from weaklb_cli.geometry.space import Space
from weaklb_cli.options import Options
from weaklb_cli.release.fills import Fills, filled, invents_values, tally_fills
from weaklb_cli.release.publishing import published_table, tally_makeup
from weaklb_cli.tables.ordering import number_rows, side_by_side, sorted_order, without_ties
from weaklb_cli.workers import Workers


@dataclass(frozen=True)
class Draft:
    """The release of some records. Its clusters are in the order of their values, and differ."""

    values: pa.Table
    solution: Solution  # Its links are sorted by record.
    features: Features

    @classmethod
    def of(
        cls,
        solution: Solution,
        features: Features,
        space: Space,
        options: Options,
        workers: Workers,
    ) -> "Draft":
        """Blank wherever `with_fills` is to put a value."""
        makeup = tally_makeup(solution, features, space, options)
        values = published_table(
            solution.centers, solution.center_rows, makeup, features, options, workers
        )
        return cls.numbered(values, solution, features)

    @classmethod
    def numbered(cls, values: pa.Table, solution: Solution, features: Features) -> "Draft":
        """Equal clusters merge. Of two links that then coincide, a whole one stays.

        A merged cluster holds each of its parts, so it weighs at least as much as any of them.
        """
        cluster_ids, firsts = number_rows(values)
        count = len(firsts)
        links = 2 * (solution.records * count + cluster_ids[solution.clusters]) + solution.partial
        links.sort()
        links = links[np.diff(links >> 1, prepend=-1) > 0]
        records, clusters = np.divmod(links >> 1, count)
        centers, rows = solution.centers[firsts], solution.center_rows[firsts]
        merged = Solution(centers, rows, records, clusters, links & 1 == 1, solution.epsilon)
        return cls(values.take(firsts), merged, features)

    def tally_fills(self) -> Fills:
        return tally_fills(self.values, self.solution.weights(), self.features.outline)

    def with_fills(self, fills: Fills, options: Options) -> "Draft":
        """`fills` are those of all drafts of the table."""
        values = filled(self.values, fills, self.features.outline, options)
        return Draft.numbered(values, self.solution, self.features)

    def contents(self, options: Options) -> Contents:
        solution, weights = self.solution, self.features.weights
        sums = {"cluster_weight": self._as_published(solution.weights())}
        if weights is not None:
            sums[POPULATION] = as_floats(
                np.bincount(solution.clusters, solution.amounts * weights[solution.records])
            )
        representatives = representatives_table(sums, self.values)
        microdata = self._microdata() if options.microdata else None
        return with_mean_weights(
            Contents(representatives, self._assignments(), microdata),
            representatives,
            self.features.outline,
        )

    def _assignments(self) -> pa.Table:
        records, ids = self.solution.records, self.features.ids
        return pa.table(
            {
                "row": self.features.rows[records],
                **({} if ids is None else {"id": ids.take(records)}),
                "cluster_id": self.solution.clusters,
                "amount": self._as_published(self.solution.amounts),
            }
        )

    def _microdata(self) -> pa.Table:
        """A row per record, in an order that follows from the published cells alone."""
        clusters = self.solution.clusters
        if not self.features.kept:
            return self.values.take(np.sort(clusters))
        kept = pa.table(self.features.kept).take(self.solution.records)
        order = sorted_order([pa.array(clusters), *map(without_ties, kept.columns)])
        return side_by_side(self.values.take(clusters[order]), kept.take(order))

    def _as_published(self, amounts: Floats) -> Floats | Ints:
        return amounts if self.solution.epsilon else amounts.astype(np.int64)


def build_contents(
    solution: Solution, features: Features, space: Space, options: Options, workers: Workers
) -> Contents:
    """The release of a whole table. `space` holds the points of the features."""
    draft = Draft.of(solution, features, space, options, workers)
    if invents_values(features.outline, options):
        draft = draft.with_fills(draft.tally_fills(), options)
    return draft.contents(options)


def representatives_table(
    sums: Mapping[str, Floats | Ints], values: pa.Table, first_id: int = 0
) -> pa.Table:
    return side_by_side(pa.table({"cluster_id": first_id + np.arange(len(values)), **sums}), values)


def with_mean_weights(contents: Contents, sums: pa.Table, outline: Outline) -> Contents:
    """Microdata get their cluster's mean weight, by `sums`, unless they keep their own."""
    name, kept, microdata = outline.roles.weight_column, outline.roles.keep, contents.microdata
    if microdata is None or name is None or name in kept:
        return contents
    means = sums[POPULATION].to_numpy() / sums["cluster_weight"].to_numpy()
    microdata = microdata.select([own for own in microdata.column_names if own != name])
    column = np.repeat(means, contents.representatives["cluster_weight"].to_numpy())
    return replace(
        contents, microdata=microdata.add_column(microdata.num_columns - len(kept), name, [column])
    )
