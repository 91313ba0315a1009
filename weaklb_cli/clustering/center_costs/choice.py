"""What a solver of the center-cost step returns."""

from dataclasses import dataclass

from weaklb_cli.arrays import Ints


@dataclass(frozen=True)
class Choice:
    """In a metric, opening plus connection cost is at most `factor` times the weak optimum.

    That optimum is the one with centers at records.
    """

    rows: Ints
    factor: float | None = None
    in_expectation: bool = False
    ceiling: float | None = None  # For a deterministic factor: the cost that its proof allows here.
