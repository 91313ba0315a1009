"""From the result of the paper's steps to a start that meets the rules, and suits them."""

from dataclasses import replace

import numpy as np

from weaklb_cli.arrays import Floats
from weaklb_cli.clustering.chain import run_chain
from weaklb_cli.clustering.finishing import recenter
from weaklb_cli.clustering.guides import guided, without_guides
from weaklb_cli.clustering.mending import lacking_clusters, mend, recruited, unshare
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.clustering.slicing import sliced
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.workers import Workers

_MERGING_EXCESS = 1.25  # Mended clusters are about so much larger than annealed ones.
_EASY_TO_MEND = 0.35  # With no more than this share of clusters lacking, recruits are near.
_FEW_TO_MERGE = 100
_NEARLY_MET = 0.1  # The same share for slices. More of them would make all clusters larger.
_SLICE_GROWTH = 1.2


def start_under_rules(
    problem: Problem, solution: Solution, settings: Settings
) -> tuple[Problem, Solution]:
    """The problem as the search is to see it, and a solution that meets its rules."""
    generator, workers = settings.generator("mending"), settings.workers
    search = guided(problem)
    if not all(rule.survives_overlap for rule in search.rules):
        # Clusters that are published alike are merged, which must not break a rule.
        search = replace(search, mode="strict", epsilon=None)
    if (at_start := guided(search, is_start=True)).space is not problem.space:
        solution = run_chain(at_start, replace(settings, solver="local-search"))[0]
        solution = replace(solution, centers=without_guides(search, solution.centers))
    if not search.binding_rules:
        return search, solution
    if search.mode == "strict" and solution.shared_records():
        solution = unshare(replace(search, rules=()), solution, generator, workers)
    ranks = next((own for rule in search.rules if (own := rule.ranks()) is not None), None)
    if ranks is not None and search.is_uniform and _is_hard_to_mend(search, solution, workers):
        solution = recenter(search, _sliced_enough(search, ranks), workers, 1)
    solution = mend(search, solution, generator, workers)
    usual_size = int(search.size / solution.cluster_count / _MERGING_EXCESS)
    return search if search.is_limited_by_k else replace(search, usual_size=usual_size), solution


def _is_hard_to_mend(problem: Problem, solution: Solution, workers: Workers) -> bool:
    """Where a whole region is skewed, its clusters find no recruits, and merge into a huge one."""
    is_lacking = lacking_clusters(problem, solution)
    if is_lacking.mean() > _EASY_TO_MEND or is_lacking.sum() <= _FEW_TO_MERGE:
        return bool(is_lacking.mean() > _EASY_TO_MEND)
    mended = recruited(problem, solution, np.flatnonzero(is_lacking), workers)
    return bool(lacking_clusters(problem, mended).sum() > _FEW_TO_MERGE)


def _sliced_enough(problem: Problem, ranks: Floats) -> Solution:
    slices = max(int(problem.min_sizes[0]), -(-problem.size // problem.cluster_limit))
    while _share_lacking(problem, solution := sliced(problem, ranks, slices)) > _NEARLY_MET:
        slices = min(int(np.ceil(slices * _SLICE_GROWTH)), problem.size)
    return solution


def _share_lacking(problem: Problem, solution: Solution) -> float:
    return float(lacking_clusters(problem, solution).mean())
