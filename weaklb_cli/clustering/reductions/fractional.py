"""Algorithm 2 of the paper: to one whole link per record, and at most one of amount epsilon."""

import math

from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.reductions.reassignment import (
    NONE,
    Reassignment,
    bar_dropped,
    begin,
    close,
    drop,
    finish,
    next_crowded,
    queue_crowded,
    take_spare,
)
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.compiled import kernel
from weaklb_cli.geometry.space import Space


def to_fractional(problem: Problem, solution: Solution) -> Solution:
    """Reduce a weak solution with whole links.

    No cluster that stays loses weight, and the cost grows at most
    ceil(1 / epsilon) alpha (alpha + 1) + 1 times.
    """
    assert problem.epsilon is not None
    replacements = min(math.ceil(1 / problem.epsilon), problem.size + 1)
    state = begin(solution, problem.size, crowded_from=2)
    _reassign(problem.space, state, replacements)
    return finish(state, solution, problem.epsilon)


@kernel
def _reassign(space: Space, state: Reassignment, replacements: int) -> None:
    for c in range(len(state.centers)):
        if not state.is_open[c]:
            continue
        queue_crowded(space, state, c)
        while True:
            d, link_of_x = next_crowded(state)
            if d == NONE:
                break
            # Enough spare records replace x by epsilon each. Too few all move, and d closes.
            taken = min(state.spare_count[d], replacements)
            closes = taken < replacements
            for _ in range(taken):
                state.is_partial[take_spare(space, state, d, c)] = not closes
            if not closes or (taken > 0 and state.link_count[state.record[link_of_x]] >= 3):
                drop(state, link_of_x)
            if closes:
                close(state, d, c)
        bar_dropped(state, c)
