"""Builds regions anew from the sets that cost least beyond their prices, by integer programs."""

import numpy as np
from scipy import sparse

from weaklb_cli.arrays import Flags, Floats, SmallInts, least_flags
from weaklb_cli.clustering.effort import Effort
from weaklb_cli.clustering.finishing import recenter
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.refine.blocks import cut_into_blocks
from weaklb_cli.clustering.sets.pool import Pool
from weaklb_cli.clustering.sets.pricing import Pricing, can_price_sets
from weaklb_cli.clustering.sets.search import NO_SITE
from weaklb_cli.clustering.sets.sites import Sites
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.workers import Workers

_REGION_SIZE = 4000  # Records times B, at the most. HiGHS takes seconds for so many.
_SETS_PER_RECORD = 4
_HIGHS = {
    "output_flag": False,
    "mip_max_nodes": 50,
    "mip_rel_gap": 1e-5,
    # Strong branching and restarts take most of the time, and no count of nodes limits them.
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
}
_HEAT, _FOUND_PER_SITE = 0.2, 24  # Of the search for sets.
_JOINERS = 12  # Neighbours of each member that are tried as a further one.


def can_recombine(problem: Problem, effort: Effort) -> bool:
    """Sets know nothing of k, rules, masses or amounts."""
    is_plain = not problem.rules and problem.masses is None and problem.epsilon is None
    is_free = problem.free_centers and problem.cluster_limit == problem.size
    is_affordable = 2 ** _halvings(problem) <= effort.regions
    return is_plain and is_free and is_affordable and can_price_sets(problem, effort)


def recombine(
    problem: Problem,
    solution: Solution,
    effort: Effort,
    generator: np.random.Generator,
    workers: Workers,
) -> Solution:
    """Costs no more. Work is counted in nodes and never in seconds, so that results repeat."""
    pricing, halvings = Pricing(problem, solution, effort, workers), _halvings(problem)
    sets = _as_clusters(problem, pricing.sites, _promising_sets(problem, pricing))
    passes = int(effort.regions) >> halvings if halvings else 1
    for turn in range(passes):
        regions = cut_into_blocks(problem.space, solution, halvings, generator)
        for number, region in enumerate(regions):
            used = _usage(pricing, Solution.join(regions)).sum(axis=1)
            regions[number] = _solve_region(problem, pricing, region, used, sets)
        solution = Solution.join(regions)
        workers.progress("Recombining", (turn + 1) / passes)
    return solution


def _halvings(problem: Problem) -> int:
    return max(0, int(np.ceil(np.log2(problem.size * problem.min_sizes[0] / _REGION_SIZE))))


def _promising_sets(problem: Problem, pricing: Pricing) -> SmallInts:
    """Those of least slack. Where B does not divide a clump, some must have more members."""
    sites, size = pricing.sites, pricing.sites.min_size

    def best(pool: Pool) -> Pool:
        slacks = pricing.market.offer.slacks(pool)
        # Plain slacks favour dense regions, where little is to be gained.
        slacks /= np.sqrt(np.maximum(pool.costs, np.finfo(float).tiny))
        return pool.keep(least_flags(slacks, _SETS_PER_RECORD * problem.size))

    pool = best(pricing.market.pool.joined(pricing.cheap_sets(_HEAT, kept=_FOUND_PER_SITE)))
    for count in range(size, min(size + 2, 2 * size - 1)):
        parts = pool.members[(pool.members != NO_SITE).sum(axis=1) == count, :count]
        joiners = pricing.neighbours[parts, :_JOINERS].reshape(len(parts), count * _JOINERS)
        grown = np.column_stack([np.repeat(parts, joiners.shape[1], axis=0), joiners.ravel()])
        grown = grown[(grown == grown[:, -1:]).sum(axis=1) <= sites.copies[grown[:, -1]]]
        if len(grown):
            costs = problem.cluster_costs(_as_clusters(problem, sites, grown))
            pool = best(pool.joined(Pool(sites.count, grown, costs)))
    return pool.members


def _as_clusters(problem: Problem, sites: Sites, members: SmallInts) -> Solution:
    """Each set takes the next copies of its sites."""
    members = -np.sort(-members, axis=1)
    clusters, places = np.nonzero(members != NO_SITE)
    own = members[clusters, places]
    copies = (np.cumsum(sites.copies) - sites.copies)[own] + (clusters + places) % sites.copies[own]
    records = np.argsort(sites.of_record, kind="stable")[copies]
    sets = Solution.at_records(problem.space, records[places == 0], records, clusters)
    return recenter(problem, sets, Workers(), 1)


def _usage(pricing: Pricing, solution: Solution) -> sparse.csc_array:
    """A column per cluster. Its rows are the records, and then the cuts, which speed up HiGHS."""
    sites, ones = pricing.sites, np.ones(len(solution.records))
    by_record, by_site = (
        sparse.csr_array((ones, (rows, solution.clusters)), (count, solution.cluster_count))
        for rows, count in (
            (solution.records, len(sites.of_record)),
            (sites.of_record[solution.records], sites.count),
        )
    )
    return sparse.vstack([by_record, pricing.market.cuts.fills_by_set(by_site)], format="csc")


def _solve_region(
    problem: Problem, pricing: Pricing, region: Solution, used: Floats, sets: Solution
) -> Solution:
    """`used` is the usage of the whole solution."""
    strays = np.bincount(sets.clusters, ~np.isin(sets.records, region.records))
    sets = sets.keep_links(strays[sets.clusters] == 0).without_empty_clusters()
    options = Solution.join([region, sets])
    matrix = _usage(pricing, options)
    is_own = np.arange(options.cluster_count) < region.cluster_count
    links, wholes = np.ones(problem.size), pricing.market.cuts.wholes
    outside, most_links = used - matrix @ is_own, 2 if problem.mode in ("weak", "2-weak") else 1
    least = np.append(links, np.zeros(len(wholes))) - outside
    most = np.maximum(most_links * np.append(links, wholes), used) - outside
    is_chosen = _cheapest_cover(matrix, least, most, problem.cluster_costs(options), is_own)
    found = options.keep_links(is_chosen[options.clusters]).without_empty_clusters()
    covers = matrix @ is_chosen
    is_feasible = ((least <= covers) & (covers <= most))[: problem.size].all()
    return min(region, found, key=problem.cost) if is_feasible else region


def _cheapest_cover(
    matrix: sparse.csc_array, least: Floats, most: Floats, costs: Floats, start: Flags
) -> Flags:
    """Columns that cover each row within its limits. Those of `start` do."""
    import highspy

    highs, count = highspy.Highs(), len(costs)
    for name, value in _HIGHS.items():
        highs.setOptionValue(name, value)
    columns = np.arange(count, dtype=np.int32)
    highs.addRows(len(least), least, most, 0, [], [], [])
    scaled = costs / (costs[start].mean() or 1)  # HiGHS has absolute tolerances.
    entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    highs.addCols(count, scaled, np.zeros(count), np.ones(count), *entries)
    highs.changeColsIntegrality(count, columns, np.ones(count, np.uint8))
    highs.setSolution(count, columns, start.astype(float))
    highs.run()
    return np.array(highs.getSolution().col_value) > 0.5
