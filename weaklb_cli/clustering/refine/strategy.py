"""Chooses the refinements that suit a problem, and keeps the best of what they find."""

from dataclasses import replace

import numpy as np

from weaklb_cli.clustering.center_costs.local_search import FEW_CENTERS
from weaklb_cli.clustering.diversity import diversify
from weaklb_cli.clustering.effort import EFFORTS, neighbour_count, small_table_bonus
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.clustering.reductions.bicriteria import relaxed_sizes
from weaklb_cli.clustering.reductions.disjoint import to_disjoint
from weaklb_cli.clustering.reductions.two_weak import to_two_weak
from weaklb_cli.clustering.refine.annealing import Annealer
from weaklb_cli.clustering.refine.crossover import best_of
from weaklb_cli.clustering.refine.medoids import anneal_medoids
from weaklb_cli.clustering.refine.relocation import refine_large_clusters
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.clustering.tidy import finish


def refine(problem: Problem, solution: Solution, paper_cost: float, settings: Settings) -> Solution:
    if problem.beta is not None:
        sizes = relaxed_sizes(problem.min_sizes, problem.beta)
        problem = replace(problem, mode="strict", beta=None, min_sizes=sizes)
    effort, workers, generator = EFFORTS[settings.effort], settings.workers, settings.generator("r")
    start = to_two_weak(problem, solution) if problem.mode == "weak" else solution
    size = settings.table_size or problem.size
    sweeps = int(effort.sweeps * small_table_bonus(size))
    annealer = Annealer(problem, neighbour_count(effort, size), workers)
    temperatures = np.append(np.geomspace(0.3, 0.02, sweeps), 0.0)
    found = annealer.run(start, temperatures, 3, generator)
    return best_of(problem, finish(problem, solution, workers), finish(problem, found, workers))
