"""The report's account of its input."""

import math
from typing import Any

from weaklb_cli.features.missing import Gaps
from weaklb_cli.features.roles import (
    Roles,
)
from weaklb_cli.tables.table import Table


def describe_input(
    table: Table, roles: Roles, kinds: dict[str, str], gaps: Gaps, policy: str
) -> dict[str, Any]:
    used = roles.others | set(kinds)
    return {
        "name": table.name,
        "sha256": table.sha256,
        "format": table.format,
        "rows": gaps.size,
        "columns": list(kinds),
        "kinds": kinds,
        "strata": list(roles.strata),
        "kept": list(roles.keep),
        "weight_column": roles.weight_column,
        "unused_columns": [name for name in table.data.column_names if name not in used],
        "detected": dict(table.detected),
        "skipped": table.skipped,
        "dropped": gaps.incomplete if policy == "drop" else 0,
        "filled": dict(gaps.counts) if policy == "impute" else {},
        "blanks": dict(gaps.counts),
        "caps": {
            name: [limit if math.isfinite(limit) else None for limit in own.limits]
            for name, own in roles.treatments.items()
            if any(own.cap)
        },
        "hierarchies": {
            name: list(map(list, own.paths)) for name, own in roles.treatments.items() if own.paths
        },
    }
