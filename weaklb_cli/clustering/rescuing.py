"""Founds a cluster for each minority that no cluster would publish."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from weaklb_cli.arrays import Flags, Ints, distinct_counts
from weaklb_cli.clustering.effort import Effort
from weaklb_cli.clustering.finishing import finish
from weaklb_cli.clustering.mending import mend, unshare
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.clustering.refine.annealing import WARM, Annealer
from weaklb_cli.clustering.refine.crossover import best_of
from weaklb_cli.clustering.refine.methods import Methods
from weaklb_cli.clustering.rules.minorities import Minorities
from weaklb_cli.clustering.sharing import exposed_records
from weaklb_cli.clustering.solution import NO_CODE, Solution
from weaklb_cli.geometry.neighbours import nearest
from weaklb_cli.geometry.space import link_costs
from weaklb_cli.workers import Workers

_ROUNDS = 4  # Each may free records that the one before had to leave alone.
_POLISHING = 0.125  # Of the sweeps of the search.
_GROWTH = 1.1  # Of a group that breaks a rule, from one try to the next.


def rescued(problem: Problem, solution: Solution, effort: Effort, settings: Settings) -> Solution:
    """No sides are mixed, no shared record is newly exposed, and every rule and k still hold."""
    rule = next((own for own in problem.rules if isinstance(own, Minorities)), None)
    if rule is None:
        return solution
    generator, workers, sides = settings.generator("minorities"), settings.workers, rule.sides
    rescue, found = _Rescue(problem, rule.codes, generator, workers), solution
    for _ in range(_ROUNDS):
        before = found
        for side in np.unique(sides[rescue.lost_cells(found).any(axis=1)]):
            found = rescue.founded(found, found.common_codes(sides) == side)
        if found is before:
            break
        while (exposed := exposed_records(problem, found)).any():
            found = finish(problem, unshare(problem, found, generator, workers, exposed), workers)
    return found if found is solution or not effort.sweeps else rescue.polished(found, effort)


@dataclass(frozen=True)
class _Rescue:
    problem: Problem
    codes: Ints
    generator: np.random.Generator
    workers: Workers

    def lost_cells(self, solution: Solution) -> Flags:
        """Those whose code no cluster publishes, though enough records have it."""
        is_lost = np.bincount(self.codes.ravel() + 1) >= self.problem.min_sizes[0]
        is_lost[0] = is_lost[solution.common_codes(self.codes) + 1] = False
        return is_lost[self.codes + 1]

    def founded(self, solution: Solution, may_give: Flags) -> Solution:
        """With new clusters, whose records come from those that `may_give`."""
        problem, workers = self.problem, self.workers
        fixed, donors = _parted(solution, ~may_give | self._witnesses(solution))
        wanted = np.where(self.lost_cells(solution), self.codes, NO_CODE)
        wanted[fixed.records] = NO_CODE
        room = problem.cluster_limit - solution.cluster_count
        groups = list(islice(_groups(problem, wanted, workers), room))
        while groups and not _can_spare(problem, donors, np.concatenate(groups)):
            groups.pop()
        if not groups:
            return solution
        donors = donors.keep_links(~np.isin(donors.records, np.concatenate(groups)))
        donors = donors.without_empty_clusters()
        # A merge could cost a large cluster all that it has in common.
        donors = mend(problem, donors, self.generator, workers, recruits=True)
        parts = [fixed, donors, _clusters_of(problem, groups)]
        return finish(problem, Solution.join(parts), workers)

    def polished(self, solution: Solution, effort: Effort) -> Solution:
        """Anneals what mending has left, without any change to what is shared."""
        problem = self.problem
        is_shared = np.bincount(solution.records)[solution.records] > 1
        shares = np.bincount(solution.clusters, is_shared) > 0
        fixed, rest = _parted(solution, shares | self._witnesses(solution))
        if rest.cluster_count < 2:
            return solution
        limit = problem.cluster_limit - fixed.cluster_count
        strict = replace(problem, mode="strict", epsilon=None, max_clusters=limit)
        annealer = Annealer(strict, effort.neighbours, self.generator, self.workers)
        sweeps = max(2, int(_POLISHING * Methods(problem, effort).sweeps))
        rest = finish(strict, annealer.cool(rest, WARM, sweeps), self.workers)
        return best_of(problem, solution, Solution.join([fixed, rest]))

    def _witnesses(self, solution: Solution) -> Flags:
        """For each published code, the cluster with it that lost codes need the least.

        And for each column with blanks the fullest, which may be the only one to publish it.
        """
        is_needed = self.lost_cells(solution)[solution.records].any(axis=1)
        order = np.argsort(np.bincount(solution.clusters, is_needed), kind="stable")
        shown, places = np.unique(solution.common_codes(self.codes)[order], return_index=True)
        is_witness = np.zeros(solution.cluster_count, bool)
        is_witness[order[places[shown != NO_CODE] // self.codes.shape[1]]] = True
        for is_blank in () if self.problem.blanks is None else self.problem.blanks.T:
            real, people = solution.keep_links(~is_blank[solution.records]), self.problem.people
            holders = real.records if people is None else people[real.records]
            is_witness[distinct_counts(real.clusters, holders, len(is_witness)).argmax()] = True
        return is_witness


def _parted(solution: Solution, is_first: Flags) -> list[Solution]:
    links = is_first[solution.clusters]
    return [solution.keep_links(own).without_empty_clusters() for own in (links, ~links)]


def _groups(problem: Problem, wanted: Ints, workers: Workers) -> Iterator[Ints]:
    """Disjoint records for as many codes as can be, those with the fewest records first."""
    rows, columns = np.nonzero(wanted != NO_CODE)
    codes = wanted[rows, columns]
    starts = np.cumsum(np.bincount(codes))[:-1]
    holders = np.split(rows[np.argsort(codes, kind="stable")], starts)
    is_taken, shown = np.zeros(problem.size, bool), set()
    for code in sorted(np.unique(codes), key=lambda code: len(holders[code])):
        free = holders[code][~is_taken[holders[code]]]
        if code in shown or not len(free) or problem.take(free).refusal():
            continue
        group = free[_tightest(problem.take(free), workers)]
        is_taken[group] = True
        shown.update(wanted[group[0], (wanted[group] == wanted[group[0]]).all(axis=0)])
        yield group


def _tightest(problem: Problem, workers: Workers) -> Ints:
    """A few near records that may be a cluster. All of them together must be one."""
    space, size = problem.space, int(problem.min_sizes[0])
    middle = nearest(space, space.points, size, workers, exact=False).costs.sum(axis=1).argmin()
    rows = np.arange(space.size)
    rows = np.argsort(link_costs(space, rows, space.points, 0 * rows + middle), kind="stable")
    while problem.take(rows[:size]).refusal():
        size = int(size * _GROWTH) + 1
    return rows[:size]


def _can_spare(problem: Problem, donors: Solution, taken: Ints) -> bool:
    """Whether what is left can be mended. Only whole links are sure to survive merging."""
    is_left = ~np.isin(donors.records, taken)
    whole = np.unique(donors.records[is_left & ~donors.partial])
    return not is_left.any() or (len(whole) > 0 and problem.take(whole).refusal() is None)


def _clusters_of(problem: Problem, groups: list[Ints]) -> Solution:
    numbers = np.repeat(np.arange(len(groups)), list(map(len, groups)))
    firsts = np.array([group[0] for group in groups])
    found = Solution.at_records(problem.space, firsts, np.concatenate(groups), numbers)
    return replace(found, epsilon=problem.epsilon)
