"""A very large table at low effort, solved a stretch of rows at a time to save memory.

Rows stand in spatial order, so a stretch is a box of space. No cluster crosses a border.
"""

from dataclasses import replace

import numpy as np

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.clustering.solution import Outcome, Solution
from weaklb_cli.clustering.strata import Solver, add_bounds, add_stages
from weaklb_cli.geometry.space import Space, link_costs

STRETCH = 1 << 21


def is_solved_by_stretches(problem: Problem, settings: Settings) -> bool:
    """Borders cost little if clusters are small, and a stretch can always meet one bound."""
    is_local = problem.has_small_clusters and problem.is_uniform and not problem.rules
    is_whole = problem.max_clusters is None and problem.borders is None
    return problem.size > 2 * STRETCH and settings.effort == "fast" and is_local and is_whole


def solve_by_stretch(problem: Problem, order: Ints, settings: Settings, solve: Solver) -> Outcome:
    boxes = np.split(order, np.arange(STRETCH, problem.size, STRETCH))
    corners = [_corners(problem.space.points[rows]) for rows in boxes]
    groups = [[number] for number in range(len(boxes))]
    if 2 * len(boxes[-1]) < STRETCH:
        groups[-2:] = [groups[-2] + groups[-1]]
    settings = replace(settings, table_size=settings.table_size or problem.size)
    lightest = 0.0 if problem.masses is None else problem.masses.min()

    def solve_group(own: list[int]) -> Outcome:
        rows = np.concatenate([boxes[number] for number in own])
        part, borders = problem.take(rows), np.full(len(rows), np.inf)
        for box in (box for number, box in enumerate(corners) if number not in own):
            np.minimum(borders, _costs_to_box(part.space, box), out=borders)
        outcome = solve(replace(part, borders=borders, lightest=lightest), settings)
        return replace(outcome, solution=outcome.solution.renumbered(rows.take))

    outcomes = [solve_group(own) for own in groups]
    return Outcome(
        Solution.join([outcome.solution for outcome in outcomes]),
        [replace(own, factor=None) for own in add_stages([own.stages for own in outcomes])],
        add_bounds([outcome.bound for outcome in outcomes], is_loose=True),
        None,
    )


def _corners(points: Floats) -> tuple[Floats, Floats]:
    return points.min(axis=0), points.max(axis=0)


def _costs_to_box(space: Space, corners: tuple[Floats, Floats]) -> Floats:
    rows = np.arange(space.size)
    return link_costs(space, rows, np.clip(space.points, *corners), rows)
