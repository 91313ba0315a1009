"""Which clusters each record is in, and by how much."""

import math

import numpy as np

from weaklb_cli.audit.case import Case, released_records
from weaklb_cli.audit.check import Check, Tally, broken, broken_if
from weaklb_cli.audit.views import Records
from weaklb_cli.runner import Runner
from weaklb_cli.tables.plain import differs

_MOST_CLUSTERS = {"weak": math.inf, "2-weak": 2, "fractional": 2, "bicriteria": 1, "strict": 1}
_ROUNDING = 1e-14


class Memberships(Check):
    is_rule = is_measure = True
    needs_input = False

    def of_records(self, piece: Records) -> Tally:
        links, rows, mode = piece.links, piece.rows, piece.case.options.mode
        tally: Tally = {"records": len(rows), "shared": int((links.memberships > 1).sum())}
        shared = np.flatnonzero(links.memberships[links.records] > 1)
        pairs = np.sort(links.records[shared] * links.cluster_count + links.clusters[shared])
        labels = rows[pairs[1:] // links.cluster_count]
        tally |= broken("A record is twice in one cluster", np.diff(pairs) == 0, "row", labels)
        rule = f"A record is in more clusters than mode {mode} allows"
        tally |= broken(rule, links.memberships > _MOST_CLUSTERS[mode], "row", rows)
        if piece.case.input and piece.features.ids is not None:
            wrong = differs(piece.assignments["id"], piece.features.ids.take(links.records))
            tally |= broken("An id is not its row's", wrong, "row", rows[links.records])
        return tally | _amount_faults(piece)

    def verdict(self, tally: Tally, case: Case, runner: Runner) -> Tally:
        rows, dropped = case.described["rows"], case.described["dropped"]
        records, shared = tally["records"], tally["shared"]
        due, most = released_records(case.described), case.options.most_suppressed(rows)
        cover = f"The assignments cover {records:,} records, but {due:,} were to be published"
        return (
            {"shared_records": shared, "risk": {"shared_records": shared}}
            | broken_if(records != due, cover)
            | broken_if(rows - dropped - due > most, f"More than {most:,} records were suppressed")
            | broken_if(
                dropped and case.options.missing != "drop",
                "Rows were dropped without --missing drop",
            )
        )


def _amount_faults(piece: Records) -> Tally:
    links, rows, epsilon = piece.links, piece.rows, piece.case.options.epsilon
    partial = links.amounts != 1
    amounts, labels = links.amounts[partial], rows[links.records[partial]]
    if epsilon is None:
        return broken("An amount is not 1", amounts != 1, "row", labels)
    wrong = ~np.isclose(amounts, float(epsilon), _ROUNDING, 0)
    whole = np.bincount(links.records[~partial], minlength=len(rows))
    faults = broken("An amount is neither 1 nor epsilon", wrong, "row", labels)
    return faults | broken(
        "A record is not in exactly one cluster by amount 1", whole != 1, "row", rows
    )
