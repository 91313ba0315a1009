"""The options of a run, checked before any data are touched. Imports no numeric library."""

from dataclasses import dataclass, field
from fractions import Fraction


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
