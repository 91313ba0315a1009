"""What becomes of each category, and of their combinations."""

from typing import Any

import numpy as np

from weaklb_cli.arrays import as_floats, as_ints
from weaklb_cli.audit.case import Case
from weaklb_cli.audit.check import Check, Tally
from weaklb_cli.audit.checks.differencing import Few
from weaklb_cli.audit.views import Clusters, Members
from weaklb_cli.features.kinds.category import Category
from weaklb_cli.features.summaries import CATEGORY
from weaklb_cli.geometry.space import MISMATCH
from weaklb_cli.runner import Runner
from weaklb_cli.tables.plain import as_text

_SHRUNK = 0.8  # Of its share.
_MOST_LISTED = 1000


class Categories(Check):
    is_measure = True

    def of_members(self, piece: Members) -> Tally:
        features, is_first = piece.features, piece.table["is_first"].to_numpy()
        columns, agrees = {}, np.ones(len(is_first), bool)
        for column in features.encoding.coded:
            real = features.values[column.name]
            shown = piece.shown(column.name)
            count = len(column.levels)
            agrees &= column.covers(real, shown)
            steps = column.steps(real, shown)
            columns[column.name] = {
                "lost": float(sum((piece.masses * step**2).sum() for step in steps)),
                "changed": float(piece.masses[real != shown].sum()),
                "rows": np.bincount(as_ints(real[is_first]), minlength=count),
                "before": as_floats(
                    np.bincount(as_ints(real[is_first]), features.masses[is_first], count)
                ),
                "after": as_floats(np.bincount(as_ints(shown), piece.masses, count)),
            }
            if features.people is not None:
                people = Few.of(as_ints(real), features.people, piece.case.min_size)
                columns[column.name]["people"] = people
        return {"columns": columns, "holders": piece.links.count(agrees)}

    def of_clusters(self, members: Tally, piece: Clusters) -> Tally:
        return {"columns": members["columns"], "invented": int((members["holders"] == 0).sum())}

    def verdict(self, tally: Tally, case: Case, runner: Runner) -> Tally:
        columns = {
            own.name: _drift(own, tally["columns"][own.name], case.min_size)
            for own in case.outline.encoding.coded
        }
        return {"utility": {"columns": columns, "invented_combinations": tally["invented"]}}


def _drift(column: Category, tally: Tally, min_size: int) -> dict[str, Any]:
    before, after = tally["before"], tally["after"]
    axes = zip(
        column.coordinates(np.arange(len(before), dtype=float)), column.axis_weights, strict=True
    )
    others = sum(
        (MISMATCH * weight) ** 2 * (before.sum() - np.bincount(as_ints(codes), before).max())
        for codes, weight in axes
    )
    shares, shown = before / before.sum(), after / after.sum()
    # A tree's values are meant to go.
    has_rows = could_stay = (tally["rows"] >= min_size) & (column.kind == CATEGORY)
    if "people" in tally:
        could_stay = has_rows & (np.bincount(tally["people"].groups, None, len(after)) >= min_size)
    largest = np.argsort(-np.maximum(shares, shown), kind="stable")
    listed = largest[: min(_MOST_LISTED, np.count_nonzero(before + after))]
    loss = float(100 * tally["lost"] / others) if np.count_nonzero(before) > 1 else None
    return {
        "kind": column.kind,
        "information_loss": loss,
        "changed": float(tally["changed"] / after.sum()),
        "distribution_drift": float(np.abs(shares - shown).sum() / 2),
        "vanished": int((could_stay & (after == 0)).sum()),
        "of_too_few_people": int((has_rows & ~could_stay & (after == 0)).sum()),
        "shrunk": int((could_stay & (after > 0) & (shown < _SHRUNK * shares)).sum()),
        "shares": [
            {"value": value, "before": float(shares[at]), "after": float(shown[at])}
            for at, value in zip(
                listed, as_text(column.levels.take(listed)).to_pylist(), strict=True
            )
        ],
    }
