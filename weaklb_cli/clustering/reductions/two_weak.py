"""Algorithm 1 of the paper: from any weak solution to one with at most two links per record."""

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


def to_two_weak(problem: Problem, solution: Solution) -> Solution:
    """No cluster that stays loses weight, and the cost grows at most alpha (alpha + 1) times."""
    state = begin(solution, problem.size, crowded_from=3)
    _reassign(problem.space, state)
    return finish(state, solution)


@kernel
def _reassign(space: Space, state: Reassignment) -> None:
    for c in range(len(state.centers)):
        if not state.is_open[c]:
            continue
        queue_crowded(space, state, c)
        while True:
            d, link_of_x = next_crowded(state)
            if d == NONE:
                break
            if state.spare_count[d] == 0:
                close(state, d, c)
            else:
                take_spare(space, state, d, c)
                drop(state, link_of_x)
        bar_dropped(state, c)
