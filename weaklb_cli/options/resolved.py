"""The options of a run, and their form in the report."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from typing import Any

from weaklb_cli.options.parsers import PARSERS, parse_values


@dataclass(frozen=True)
class Options:
    """Every option as resolved, by its long name. None means unused, or to be detected."""

    min_size: int | None = None
    max_clusters: int | None = None
    min_size_column: str | None = None
    objective: str = "means"
    mode: str = "2-weak"
    epsilon: Fraction | None = None
    beta: Fraction | None = None
    centers: str = "free"
    metric: str = "euclidean"
    solver: str = "local-search"
    effort: str = "normal"
    columns: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    column_weight: dict[str, float] = field(default_factory=dict)
    scale: str = "standard"
    missing: str = "impute"
    id_column: str | None = None
    person_column: str | None = None
    strata: tuple[str, ...] = ()
    microdata: bool = False
    keep: tuple[str, ...] = ()
    sensitive: str | None = None
    min_diversity: int | None = None
    decimals: int | None = None
    format: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    na_values: tuple[str, ...] = ()
    date_format: str | None = None
    seed: int = 0
    threads: int | None = None
    scheduler: str | None = None

    def least_weight(self, min_size: int) -> int:
        """What a cluster must weigh under this B: less than B only in mode bicriteria."""
        return math.ceil((self.beta or 1) * min_size)

    def as_parameters(self) -> dict[str, Any]:
        """The options as JSON values, which `resolve_options` accepts."""
        values = asdict(self) | {"columns": self.columns or None}
        return {name: _as_json(value) for name, value in values.items()}

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Any]) -> "Options":
        """The inverse of `as_parameters`. Names that a later version added are passed over."""
        return cls(**parse_values({n: value for n, value in parameters.items() if n in PARSERS}))


def _as_json(value: Any) -> Any:
    if isinstance(value, Fraction):
        # Never above the fraction: a reader must find ceil(5/6 * 6) = 5 from the digits, not 6.
        number = float(value)
        return math.nextafter(number, 0) if Fraction(repr(number)) > value else number
    return list(value) if isinstance(value, tuple) else value
