"""The risk of a table as it stands. A class is the rows that agree on all quasi-identifiers."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from weaklb_cli.arrays import Floats, Ints, as_floats
from weaklb_cli.audit.checks.sensitive import distances
from weaklb_cli.features.labels import Census, Sensitive, read_labels, read_weights
from weaklb_cli.features.parsing import CellReader
from weaklb_cli.features.roles import Roles
from weaklb_cli.inspection.profiles import Profile, combined, headcounts, people_of

_ALL_SAMPLED = 1 - 1e-6  # From here on the formulas lose their digits, and tend to 1 / f.
_DIGITS = 10


def standing_risk(
    reader: CellReader,
    columns: Mapping[str, Profile],
    roles: Roles,
    known: Sequence[str],
    sensitive: Sequence[str],
    min_size: int,
) -> dict[str, Any]:
    """To someone who has the `known` columns. A blank is a value of its own."""
    rows = np.arange(len(reader.table.data))
    classes = reduce(combined, (columns[name].codes for name in known), 0 * rows)
    sizes = np.bincount(classes)
    weights = read_weights(reader, roles.weight_column, rows)
    risks = class_risks(sizes, as_floats(np.bincount(classes, weights)))[classes]
    disclosed = {name: _disclosure(reader, roles, name, classes) for name in sensitive}
    person = roles.person_column
    return {
        "columns": list(known),
        "min_size": min_size,
        "classes": len(sizes),
        "k": int(sizes.min()),
        "uniques": int((sizes == 1).sum()),
        "records_below_min_size": int(sizes[sizes < min_size].sum()),
        "expected_reidentifications": round(float(risks.sum()), _DIGITS - 4),
        "weight_column": roles.weight_column,
        "households": _households(classes, risks, columns[person]) if person else None,
        "sensitive": next(iter(disclosed.values()), None),
        "sensitive_columns": disclosed,
    }


def class_risks(sizes: Ints, populations: Floats) -> Floats:
    """The chance that a match with a row of each class is right, as sdcMicro estimates it."""
    is_census = sizes >= _ALL_SAMPLED * populations
    sampled = np.where(is_census, 0.5, sizes / populations)
    odds, surprise = sampled / (1 - sampled), -np.log(sampled)
    return np.select(
        [is_census, sizes == 1, sizes == 2],
        [1 / sizes, odds * surprise, odds - odds**2 * surprise],
        sampled / (sizes - 1 + sampled),
    )


def _households(classes: Ints, risks: Floats, column: Profile) -> dict[str, Any]:
    """Whoever finds one row of a household has them all."""
    households = people_of(column)
    unfound = np.ones(households.max() + 1)
    np.multiply.at(unfound, households, 1 - risks)
    return {
        "column": column.name,
        "count": len(unfound),
        "k": int(headcounts(classes, households).min()),
        "expected_households": float((1 - unfound).sum()),
        "expected_reidentifications": float((1 - unfound)[households].sum()),
    }


def _disclosure(reader: CellReader, roles: Roles, name: str, classes: Ints) -> dict[str, Any]:
    labels = read_labels(reader, (name,), np.arange(len(classes)))
    order, is_category = roles.treatments[name].levels, name in roles.categorical
    own = Sensitive.of(Census.of(labels), reader, order, is_category=is_category)
    codes, width = own.codes_of(labels), max(1, len(own.shares))
    pairs, counts = np.unique((classes * width + codes)[codes >= 0], return_counts=True)
    groups, levels = np.divmod(pairs, width)
    diversity = np.bincount(groups, minlength=classes.max() + 1)
    closeness = distances(groups, levels, as_floats(counts), own.shares, is_ordered=own.is_ordered)
    return {
        "l_diversity": int(diversity.min()),
        "t_closeness": round(float(closeness.max(initial=0)), _DIGITS),
        "records_with_one_value": int((diversity == 1)[classes].sum()),
    }
