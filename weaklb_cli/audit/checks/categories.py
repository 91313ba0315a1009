"""What becomes of each category, and of their combinations."""

from typing import Any

import numpy as np

from weaklb_cli.arrays import Floats, Ints, as_ints
from weaklb_cli.audit.case import Case
from weaklb_cli.audit.check import Check, Tally
from weaklb_cli.audit.views import Clusters, Members
from weaklb_cli.runner import Runner

_SHRUNK = 0.8  # Of its share.


class Categories(Check):
    is_measure = True

    def of_members(self, piece: Members) -> Tally:
        links, is_first = piece.links, piece.table["is_first"].to_numpy()
        columns, agrees = {}, np.ones(len(is_first), bool)
        for column in piece.features.encoding.coded:
            real, shown = (
                as_ints(piece.features.values[column.name]),
                as_ints(piece.shown(column.name)),
            )
            agrees &= real == shown
            columns[column.name] = {
                "changed": float(links.amounts[real != shown].sum()),
                "before": np.bincount(real[is_first], minlength=len(column.levels)),
                "after": np.bincount(shown, links.amounts, len(column.levels)),
            }
        return {"columns": columns, "holders": links.count(agrees)}

    def of_clusters(self, members: Tally, piece: Clusters) -> Tally:
        return {"columns": members["columns"], "invented": int((members["holders"] == 0).sum())}

    def verdict(self, tally: Tally, case: Case, runner: Runner) -> Tally:
        columns = {
            column.name: {
                "kind": column.kind,
                **_drift(case.min_size, **tally["columns"][column.name]),
            }
            for column in case.outline.encoding.coded
        }
        return {"utility": {"columns": columns, "invented_combinations": tally["invented"]}}


def _drift(min_size: int, changed: float, before: Ints, after: Floats) -> dict[str, Any]:
    others, shares, shown = before.sum() - before.max(), before / before.sum(), after / after.sum()
    could_stay = before >= min_size
    return {
        "information_loss": float(100 * changed / others) if others else None,
        "changed": float(changed / after.sum()),
        "distribution_drift": float(np.abs(shares - shown).sum() / 2),
        "vanished": int((could_stay & (after == 0)).sum()),
        "shrunk": int((could_stay & (after > 0) & (shown < _SHRUNK * shares)).sum()),
    }
