"""Columns that rules add to the points for the search alone. No bound or cost counts them."""

from dataclasses import replace

import numpy as np

from weaklb_cli.arrays import Floats
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.geometry.space import with_categories


def guided(problem: Problem, *, is_whole: bool = True) -> Problem:
    """The parts of one table need the same columns, so only a whole one skips idle guides."""
    guides = [guide for rule in problem.rules if (guide := rule.guide())]
    guides = [guide for guide in guides if not is_whole or np.ptp(guide.codes)]
    if not guides:
        return problem
    codes, distances = zip(*guides, strict=True)
    space = with_categories(problem.space, np.column_stack(codes), np.array(distances))
    return replace(problem, space=space)


def without_guides(problem: Problem, centers: Floats) -> Floats:
    """Centers of the guided problem as points of this one."""
    own = centers[:, : len(problem.space.caps)].copy()
    own[:, problem.space.columns :] = 0.0
    return own
