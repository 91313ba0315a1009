"""Columns that rules add to the points for the search alone. No bound or cost counts them."""

from dataclasses import replace

import numpy as np

from weaklb_cli.arrays import Floats
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.geometry.centers import free_centers
from weaklb_cli.geometry.space import Space, with_categories
from weaklb_cli.workers import Workers


def guided(problem: Problem, *, is_start: bool = False, is_whole: bool = True) -> Problem:
    """The parts of one table need the same columns, so only a whole one skips idle guides."""
    rules = [rule for rule in problem.rules if rule.guides_start_only == is_start]
    guides = [guide for rule in rules if (guide := rule.guide(int(problem.min_sizes.min())))]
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


def guided_centers(space: Space, solution: Solution) -> Floats:
    """The centers of a solution as points of the guided space."""
    if (solution.center_rows >= 0).all():
        return space.points[solution.center_rows]
    centers = np.zeros((solution.cluster_count, len(space.caps)))
    centers[:, : solution.centers.shape[1]] = solution.centers
    return free_centers(space, solution.members(), centers, Workers(), 0)
