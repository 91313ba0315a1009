"""What a cluster gives away about a sensitive column. Blanks count for nothing."""

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Floats, Ints, as_floats
from weaklb_cli.audit.case import Case
from weaklb_cli.audit.check import Check, Tally, broken, broken_in
from weaklb_cli.audit.views import Clusters, Members
from weaklb_cli.runner import Peak, Runner

_ROUNDING, _DIGITS = 1e-9, 10


class SensitiveValues(Check):
    is_rule = is_measure = True
    binds_early_releases = False

    def of_members(self, piece: Members) -> Tally:
        links, columns = piece.links, {}
        for own in piece.case.outline.sensitive:
            codes = piece.features.sensitive[own.name]
            pairs = links.clusters * len(own.shares) + codes
            columns[own.name] = _summed(pairs[codes >= 0], links.amounts[codes >= 0])
        return {"columns": columns, "sizes": links.sizes}

    def of_clusters(self, members: Tally, piece: Clusters) -> Tally:
        tally: Tally = {"columns": {}}
        for own in piece.case.outline.sensitive:
            table = members["columns"][own.name]
            pairs, amounts = (part.to_numpy() for part in _summed(table["pair"], table["amount"]))
            clusters, levels = np.divmod(pairs, max(1, len(own.shares)))
            diversity = np.bincount(clusters, minlength=len(piece.ids))
            closeness = distances(clusters, levels, amounts, own.shares, is_ordered=own.is_ordered)
            totals = np.bincount(clusters, amounts, len(piece.ids))
            shares = amounts / totals[clusters]
            surprise = -np.bincount(clusters, shares * np.log(shares), len(totals))
            entropy = np.exp(surprise) * (totals > 0)
            tally["columns"][own.name] = {
                "negated_diversity": Peak(-diversity.min()),
                "negated_entropy": Peak(-entropy.min()),
                "closeness": Peak(closeness.max(initial=0)),
                "clusters": int((diversity == 1).sum()),
                "records": int(members["sizes"][diversity == 1].sum()),
            }
            options, ids = piece.case.options, piece.ids
            if (least := options.min_diversity) and options.diversity == "entropy":
                rule = f"A cluster's entropy diversity of {own.name!r} is below {least}"
                tally |= broken_in(piece, rule, entropy < least * (1 - _ROUNDING))
            elif least:
                rule = (
                    f"A cluster has fewer than {least} different sensitive values of {own.name!r}"
                )
                tally |= broken_in(piece, rule, diversity < least)
            if (most := options.t_closeness) is not None:
                rule = (
                    f"A cluster's values of {own.name!r} are farther than {most} from the table's"
                )
                tally |= broken(rule, closeness > most + _ROUNDING, "cluster", ids[diversity > 0])
        return tally

    def verdict(self, tally: Tally, case: Case, runner: Runner) -> Tally:
        described = {}
        for own in case.outline.sensitive:
            found, known = tally["columns"][own.name], case.outline.size - own.blanks
            described[own.name] = {
                "l_diversity": -int(found["negated_diversity"].values),
                # Without the last digits, which could put a figure on the wrong side of its rule.
                "entropy_diversity": round(-float(found["negated_entropy"].values), _DIGITS) + 0.0,
                "t_closeness": round(float(np.clip(found["closeness"].values, 0, 1)), _DIGITS),
                "ordered": own.is_ordered,
                "rare_values": int((np.rint(own.shares * known) < case.min_size).sum()),
                "clusters_with_one_value": found["clusters"],
                "records_with_one_value": found["records"],
            }
        return {
            "risk": {
                "sensitive": next(iter(described.values()), None),
                "sensitive_columns": described,
            }
        }


def distances(
    clusters: Ints, levels: Ints, amounts: Floats, overall: Floats, *, is_ordered: bool
) -> Floats:
    """The earth mover's distance from `overall`, for each cluster that has a value.

    The entries are sorted by cluster, then by level.
    """
    if not len(clusters):
        return np.empty(0)
    clusters = np.cumsum(np.diff(clusters, prepend=-1) > 0) - 1
    shares = amounts / np.bincount(clusters, amounts)[clusters]
    measure = _ordered_distances if is_ordered else _unordered_distances
    return measure(clusters, levels, shares, overall)


def _summed(pairs: Ints, amounts: Floats) -> pa.Table:
    pairs, places = np.unique(pairs, return_inverse=True)
    return pa.table({"pair": pairs, "amount": as_floats(np.bincount(places, amounts))})


def _unordered_distances(clusters: Ints, levels: Ints, shares: Floats, overall: Floats) -> Floats:
    """The earth mover's distance when all values are 1 apart: the share that is in excess."""
    return as_floats(np.bincount(clusters, np.maximum(shares - overall[levels], 0)))


def _ordered_distances(clusters: Ints, levels: Ints, shares: Floats, overall: Floats) -> Floats:
    """The same with ranks spread from 0 to 1: the area between two cumulative distributions.

    A cluster's is flat from each of its levels to the next, so prefix sums of the table's give
    each stretch's area without visiting the levels in between.
    """
    is_first = np.diff(clusters, prepend=-1) > 0
    running = np.cumsum(shares)
    heights = running - (running - shares)[is_first][clusters]
    ends = np.where(np.roll(is_first, -1), len(overall), np.roll(levels, -1))
    cumulative = np.cumsum(overall)
    areas = np.concatenate([[0.0], np.cumsum(cumulative)])
    crossings = np.clip(np.searchsorted(cumulative, heights), levels, ends)
    below = heights * (crossings - levels) - (areas[crossings] - areas[levels])
    above = areas[ends] - areas[crossings] - heights * (ends - crossings)
    before_first = areas[levels[is_first]]
    return (before_first + np.bincount(clusters, below + above)) / max(len(overall) - 1, 1)
