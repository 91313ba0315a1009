"""Keeps floating-point error on the safe side of a bound."""

from weaklb_cli.clustering.problem import Problem
from weaklb_cli.geometry.space import PRECOMPUTED

_ERROR = 1e-10  # Far above the relative error of the costs and their sums.
_SLIP = 2.0**-50  # Four roundings at each end of a link.


def safe_difference(income: float, charges: float) -> float:
    """At most income - charges, even when the two nearly cancel."""
    return float(income - charges - _ERROR * (abs(income) + abs(charges)))


def safe_for_table(problem: Problem, bound: float) -> float:
    """From a bound for the points to one for the table, whose values were rounded in scaling.

    That changed no distance by more than a slip. An optimum needs one link for each record, and at
    most B more for each cluster.
    """
    space = problem.space
    numbers = space.points[:, : 0 if space.metric == PRECOMPUTED else space.numbers]
    largest = max(numbers.max(initial=0), -numbers.min(initial=0))
    slip = _SLIP * largest * space.numbers
    links: float = problem.size + problem.most_clusters * min(
        int(problem.min_sizes.max()), problem.size
    )
    links *= 1 if problem.masses is None else problem.masses.max()
    root = 1 / space.alpha  # Minkowski's inequality holds for the root of a sum of squares.
    return safe_difference(max(bound**root - slip * links**root, 0.0) ** space.alpha, 0.0)
