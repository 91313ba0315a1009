"""What is known of a whole table once it has been surveyed. It can be sent to any worker."""

from dataclasses import dataclass, field
from typing import Any

from weaklb_cli.arrays import Floats
from weaklb_cli.features.encoding import Encoding
from weaklb_cli.features.labels import Census, Sensitive
from weaklb_cli.features.moments import Moments
from weaklb_cli.features.roles import Roles
from weaklb_cli.options import Options
from weaklb_cli.tables.codebook import Codebook
from weaklb_cli.tables.table import Table


@dataclass(frozen=True)
class Outline:
    options: Options  # Those that it was read with.
    roles: Roles  # Its candidates are the chosen columns.
    encoding: Encoding
    moments: dict[str, Moments]
    size: int  # The records that were neither dropped nor suppressed.
    description: dict[str, Any]  # The report's `input`.
    warnings: list[str] = field(default_factory=list)
    strata: Census | None = None
    sensitive: tuple[Sensitive, ...] = ()
    people: int | None = None  # How many there are, if fewer than records.
    least_bound: int = 1  # In --min-size-column.
    lightest: float = 0.0  # In --weight-column.
    meridian: float = 0.0  # On the sphere, the mean longitude as a direction.
    blank_patterns: Census | None = None  # Of the columns `with_blanks`, if blanks are kept.
    matrix: Floats | None = None  # Of --metric precomputed.
    is_metric: bool = True
    codebook: Codebook = field(default_factory=dict)  # The labels of the published columns.
    table: Table | None = None  # If it is in memory, and --suppress may have to survey it again.

    @property
    def with_blanks(self) -> list[str]:
        """The columns on a scale that have any."""
        return [own.name for own in self.encoding.measured if self.moments[own.name].missing]
