"""What theory allows each step. docs/method.md has the sources, and the proofs that are ours.

alpha is the constant of the relaxed triangle inequality: 1 for distances, 2 for their squares.
"""

import math
from fractions import Fraction

# Sums of costs are rounded, and a matrix counts as a metric up to rounding as well.
TOLERANCE = 1e-6


def record_centers_factor(alpha: int) -> float:
    """The best solution with centers at records, against the best with free centers."""
    return float(2 * alpha)


def two_weak_factor(alpha: int) -> float:
    return float(alpha * (alpha + 1))


def fractional_factor(alpha: int, epsilon: Fraction) -> float:
    return float(math.ceil(1 / epsilon) * alpha * (alpha + 1) + 1)


def bicriteria_factor(alpha: int, beta: Fraction) -> float:
    odds = beta / (1 - beta)
    return float(max(alpha * odds + 1, alpha**2 * odds))


def disjoint_factor(alpha: int, size: int, *, has_means: bool) -> float:
    """Against the best solution with any centers, in any mode with whole links."""
    return float(8 * size if has_means else 2 ** (alpha + 1) * alpha * max(size - 1, 1))


def nesting_factors(alpha: int, *, at_fine_centers: bool) -> tuple[float, float]:
    """The multiples of the fine and of the coarse solution's cost."""
    if at_fine_centers:
        return float(alpha**3 + 2 * alpha**2), float(alpha**3 + alpha**2)
    return float(alpha + alpha**2), float(alpha**2)
