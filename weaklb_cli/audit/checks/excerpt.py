"""A sample of a release that is too large to hold, for the pictures on its page."""

import numpy as np
import pyarrow as pa

from weaklb_cli.audit.case import Case
from weaklb_cli.audit.check import Check, Tally
from weaklb_cli.audit.contents import Contents
from weaklb_cli.audit.views import Clusters, Members
from weaklb_cli.features.features import Features
from weaklb_cli.runner import Runner
from weaklb_cli.tables.hashing import hash_numbers

_SAMPLE_ROWS = 20_000


class Excerpt(Check):
    def of_members(self, piece: Members) -> Tally:
        case = piece.case
        share = min(_SAMPLE_ROWS, case.task_rows) / case.outline.size
        return {
            "links": piece.table.filter(
                hash_numbers(piece.features.rows, case.options.seed) / 2.0**64 <= share
            )
        }

    def of_clusters(self, members: Tally, piece: Clusters) -> Tally:
        named = np.unique(members["links"]["cluster_id"].to_numpy()) - piece.ids[0]
        return members | {"representatives": piece.representatives.take(named)}

    def verdict(self, tally: Tally, case: Case, runner: Runner) -> Tally:
        """The sample's records, and their clusters with the weight that those records give them."""
        links = tally["links"].sort_by("rows:")
        features = Features.unpack(case.outline, links)
        clusters, amounts = np.unique(links["cluster_id"], return_inverse=True)[1], links["amount"]
        weights = np.bincount(clusters, amounts)
        contents = Contents(
            tally["representatives"].set_column(1, "cluster_weight", [weights]),
            pa.table({"row": features.rows, "cluster_id": clusters, "amount": amounts}),
        )
        return {
            "excerpt": (features.take(np.unique(features.rows, return_index=True)[1]), contents)
        }
