"""Tables in which no cluster may mix strata: each stratum is a problem of its own."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Ints
from weaklb_cli.clustering.apportioning import share_within
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.clustering.solution import Bound, Guarantee, Outcome, Solution, Stage
from weaklb_cli.errors import DataError, UnfitStrata
from weaklb_cli.geometry.space import link_costs

_LARGE_STRATUM = 20_000  # From here on, a stratum keeps all threads busy by itself.

Solver = Callable[[Problem, Settings], Outcome]


class Refused(NamedTuple):
    """A stratum that can hold no cluster."""

    code: int
    size: int
    fault: str
    cure: str


def solve_by_stratum(problem: Problem, settings: Settings, solve: Solver) -> Outcome:
    strata = _rows_by_stratum(problem)
    parts = [replace(problem.take(rows), strata=None) for rows in strata]
    check_strata(len(parts), refused_strata(problem), problem.max_clusters)
    limits, most = _share_limit(problem, parts), problem.optimum_clusters
    if problem.max_clusters is not None:
        most = (problem.optimum_clusters or problem.max_clusters) - len(parts) + 1
    workers = settings.workers
    settings = replace(settings, table_size=settings.table_size or problem.size)

    def solve_one(number: int) -> Outcome:
        part = replace(parts[number], max_clusters=limits[number], optimum_clusters=most)
        is_large = part.size >= _LARGE_STRATUM
        return solve(part, settings if is_large else replace(settings, workers=workers.alone()))

    small = [number for number, part in enumerate(parts) if part.size < _LARGE_STRATUM]
    solved = dict(zip(small, workers.map(solve_one, small, "Solving strata"), strict=True))
    outcomes = [solved.get(number) or solve_one(number) for number in range(len(parts))]
    solutions = [
        outcome.solution.renumbered(rows.take)
        for outcome, rows in zip(outcomes, strata, strict=True)
    ]
    is_optimal_share = len(parts) == 1 or problem.max_clusters is None
    return Outcome(
        Solution.join(solutions),
        add_stages([outcome.stages for outcome in outcomes]),
        add_bounds([outcome.bound for outcome in outcomes], is_loose=not is_optimal_share),
        _add_guarantees([outcome.guarantee for outcome in outcomes]) if is_optimal_share else None,
    )


def add_stages(runs: list[list[Stage]]) -> list[Stage]:
    """The stages of runs on disjoint records. A run that skipped one counts with its last."""
    totals, latest = [], [run[0] for run in runs]
    for name in dict.fromkeys(
        stage.name for run in sorted(runs, key=len, reverse=True) for stage in run
    ):
        ran = [next((stage for stage in run if stage.name == name), None) for run in runs]
        latest = [stage or last for stage, last in zip(ran, latest, strict=True)]
        factors = [stage.factor for stage in ran if stage]
        totals.append(
            Stage(
                name,
                sum(stage.cost for stage in latest),
                sum(stage.clusters for stage in latest),
                sum(stage.seconds for stage in ran if stage),
                None if None in factors else max(filter(None, factors)),
            )
        )
    return totals


def add_bounds(bounds: list[Bound], *, is_loose: bool) -> Bound:
    total = sum(bound.value for bound in bounds)
    is_loose |= sum(bound.value for bound in bounds if bound.is_loose) > total / 2
    return Bound(total, max(bounds, key=lambda bound: bound.value).method, is_loose)


def _add_guarantees(guarantees: list[Guarantee | None]) -> Guarantee | None:
    known = [guarantee for guarantee in guarantees if guarantee]
    if len(known) < len(guarantees):
        return None
    return Guarantee(
        max(guarantee.factor for guarantee in known),
        any(guarantee.in_expectation for guarantee in known),
        sum(guarantee.cost for guarantee in known),
    )


def _rows_by_stratum(problem: Problem) -> list[Ints]:
    assert problem.strata is not None
    order = np.argsort(problem.strata, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(problem.strata[order])) + 1)


def refused_strata(problem: Problem) -> list[Refused]:
    assert problem.strata is not None
    found = ((rows, problem.take(rows).refusal()) for rows in _rows_by_stratum(problem))
    return [
        Refused(int(problem.strata[rows[0]]), len(rows), *refusal)
        for rows, refusal in found
        if refusal
    ]


def check_strata(count: int, refused: list[Refused], limit: int | None) -> None:
    if refused:
        _, _, fault, cure = refused[0]
        rows = sum(own.size for own in refused)
        others = "or use coarser --strata"
        if len(refused) < count:
            others = f"use coarser --strata, or leave them out with --suppress {rows}"
        raise UnfitStrata(
            f"{len(refused):,} of {count:,} strata, with {rows:,} rows "
            f"in all, can hold no cluster. One has {fault}. {cure}, {others}.",
            [own.code for own in refused],
        )
    if limit and limit < count:
        raise DataError(
            f"Each of the {count:,} strata needs a cluster, but -k is {limit}. "
            "Raise -k, or use coarser --strata."
        )


def _share_limit(problem: Problem, parts: list[Problem]) -> list[int | None]:
    """Give each stratum one cluster, and the rest by its spread, up to what it can use."""
    if problem.max_clusters is None:
        return [None] * len(parts)
    usable = np.array([part.size // part.min_sizes.min() for part in parts])
    spreads = np.array([_spread(part) for part in parts])
    # If cost falls as spread * k^(-2/d), the best k grows as spread^(d / (d + 2)).
    weights = np.array(
        [own ** (problem.space.columns / (problem.space.columns + 2)) for own in spreads]
    )
    return share_within(problem.max_clusters, weights, usable).tolist()


def _spread(part: Problem) -> float:
    rows = np.arange(part.size)
    partners = np.random.default_rng(0).permutation(rows)
    return float(link_costs(part.space, rows, part.space.points, partners).sum())
