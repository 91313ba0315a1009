"""The options of a run, and their form in the report."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from weaklb_cli.options.catalog import parse_values
from weaklb_cli.options.precision import Precision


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
    sensitive: tuple[str, ...] = ()
    min_diversity: float | None = None
    diversity: str = "distinct"
    t_closeness: float | None = None
    weight_column: str | None = None
    min_population: float | None = None
    decimals: Precision | None = None
    ordinal: dict[str, tuple[str, ...]] = field(default_factory=dict)
    hierarchy: dict[str, str] = field(default_factory=dict)
    categories: str = "majority"
    separate_zeros: tuple[str, ...] = ()
    cap: dict[str, str] = field(default_factory=dict)
    ranges: bool = False
    step: dict[str, float] = field(default_factory=dict)
    suppress: int | str | None = None
    format: str | None = None
    describe: bool = False
    sheet: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    names: tuple[str, ...] = ()
    na_values: tuple[str, ...] = ()
    date_format: str | None = None
    latest_year: int | None = None
    seed: int = 0
    threads: int | None = None
    scheduler: str | None = None

    def least_weight(self, min_size: int) -> int:
        """What a cluster must weigh under this B: less than B only in mode bicriteria."""
        return math.ceil((self.beta or 1) * min_size)

    def most_suppressed(self, rows: int) -> int:
        if isinstance(self.suppress, str):
            return math.floor(Fraction(self.suppress[:-1].strip()) * rows / 100)
        return self.suppress or 0

    def as_parameters(self) -> dict[str, Any]:
        """The options as JSON values, which `resolve_options` accepts."""
        # One sensitive column is a name, as scripts have always found it.
        sensitive = self.sensitive[0] if len(self.sensitive) == 1 else self.sensitive or None
        values = vars(self) | {"columns": self.columns or None, "sensitive": sensitive}
        return {name: _as_json(value) for name, value in values.items()}

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Any]) -> "Options":
        """The inverse of `as_parameters`. Names that a later version added are passed over."""
        known = parameters.keys() & vars(cls())
        return cls(**parse_values({name: parameters[name] for name in sorted(known)}))


def _as_json(value: Any) -> Any:
    if isinstance(value, Fraction):
        # Never above the fraction: a reader must find ceil(5/6 * 6) = 5 from the digits, not 6.
        number = float(value)
        return math.nextafter(number, 0) if Fraction(repr(number)) > value else number
    if isinstance(value, Precision):
        return value.as_parameter()
    if isinstance(value, dict):
        return {name: _as_json(own) for name, own in value.items()}
    return list(value) if isinstance(value, tuple) else value
