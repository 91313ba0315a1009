"""Refines many large clusters of means, by rounds in which neighbouring clusters bid for records.

No record needs a list of its own. A cluster's price rises while it is short and falls while it has
records to spare. Between rounds, clusters are closed or split where their number is wrong.
"""

import os,time
from dataclasses import dataclass, replace

import numpy as np

from weaklb_cli.arrays import Floats, Ints, as_floats
from weaklb_cli.clustering.finishing import recenter
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.refine.bids import BIDDER, MOST_RIVALS, Board, Floor, sweep
from weaklb_cli.clustering.refine.blocks import cluster_blocks
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.geometry.neighbours import Index, nearest
from weaklb_cli.geometry.space import link_costs
from weaklb_cli.geometry.tree import spatial_order
from weaklb_cli.workers import Workers

E=lambda k,d: float(os.environ.get(k,d))
_BLOCK_SIZE = 1 << 17
_CUTS = 3


@dataclass
class Auction:
    problem: Problem
    generator: np.random.Generator
    workers: Workers

    def refine(self, solution: Solution, rounds: int) -> Solution:
        """Disjoint clusters, of which a few may still be short."""
        problem, bound = self.problem, int(self.problem.min_sizes[0])
        solution = _with_one_link_each(problem, solution)
        solution, prices = self._redivided(solution, np.zeros(solution.cluster_count), self._fair_parts(solution))
        S=int(E('S',8))
        heats = np.geomspace(E('T0',.06), E('T1',.01), rounds * S).reshape(rounds, -1)
        for turn, own in enumerate(heats):
            t=time.process_time()
            is_last = turn == rounds - 1
            slopes = np.full(len(own), E('MU',1))
            if is_last:
                N=int(E('END',16))
                own, slopes = np.append(own, np.zeros(N)), np.append(slopes, np.geomspace(E('MU',1), E('MU1',.5)*bound, N))
            solution, prices, parts = self._round(solution, prices, own, slopes)
            if E('V',0):
                z=np.bincount(solution.clusters)
                print(turn, f'{100*problem.cost(solution)/problem.size/problem.space.numbers:.4f}', 'K',len(z),'short',np.maximum(bound-z,0).sum(),'over',np.maximum(z-bound,0).sum(),'die',(parts==0).sum(),'born',(parts==2).sum(),'zero',(prices==0).mean().round(2),round(time.process_time()-t,2),flush=True)
            if turn < rounds - 2:
                solution, prices = self._redivided(solution, prices, parts)
            self.workers.progress("Refining", (turn + 1) / rounds)
        return solution

    def _fair_parts(self, solution: Solution) -> Ints:
        """How many clusters each should become. What rounding leaves is carried to a neighbour."""
        order = spatial_order(self.problem.space.at(solution.centers), self.workers)
        shares = np.bincount(solution.clusters)[order] / self.problem.min_sizes[0] / (1 + E('SP',.03))
        parts = np.empty(len(order), np.int64)
        parts[order] = np.diff(np.floor(np.cumsum(shares)), prepend=0)
        return parts

    def _round(self, solution: Solution, prices: Floats, heats: Floats, slopes: Floats) -> tuple[Solution, Floats, Ints]:
        problem, workers, count = self.problem, self.workers, solution.cluster_count
        members, bound = solution.members(problem.masses), int(problem.min_sizes[0])
        t=time.process_time()
        near = Index(problem.space.at(solution.centers)).own_neighbours(int(E('M',64)), workers)
        if E('V',0): print('  lists',round(time.process_time()-t,2),end=' ')
        rivals, own = near.rows, np.arange(count)
        rivals[own, (rivals == own[:, None]).argmax(axis=1)] = rivals[:, 0]
        rivals[:, 0] = own
        bidders = np.zeros(count, BIDDER)
        bidders["size"], bidders["price"] = np.diff(members.starts), prices
        bidders["mass"] = np.add.reduceat(members.amounts, members.starts[:-1])
        scales = problem.cluster_costs(solution) + near.costs[:, min(2, count - 1)] / 4 * bidders["mass"]
        scales = np.maximum(scales, 1e-3 * scales.mean()) / bidders["size"]
        space, seats = problem.space.take(members.records), np.zeros(problem.size, np.int32)
        floor = Floor(space, members.amounts, members.starts, rivals, seats, solution.centers.copy(), bidders, bound)
        halvings = max(1, round(np.log2(problem.size / _BLOCK_SIZE)))
        cuts = [cluster_blocks(space, floor.centers, halvings, self.generator) for _ in range(_CUTS)]
        for turn, (heat, slope) in enumerate(zip(heats, slopes, strict=True)):
            blocks, is_last = cuts[turn % _CUTS], turn == len(heats) - 1
            for number, block in enumerate(blocks):
                bidders["block"][block] = number
            bidders["heat"], bidders["slope"] = heat * scales, slope * (scales + E('PP',.3)*bidders["price"]) / bound
            seeds = self.generator.integers(1 << 62, size=len(blocks))
            workers.map(lambda at: sweep(floor, Board.of(floor), at, seeds[at], is_last), range(len(blocks)))
            bidders["price"] = np.maximum(bidders["price"] + E('ETA',.7) * bidders["slope"] * (bound - bidders["size"]), 0)
        clusters = rivals[members.cluster_of_links(), seats].astype(np.int64)
        solution = replace(solution, records=members.records, clusters=clusters)
        profits = (bidders["margin"] - bound * bidders["price"]) / scales / bound
        parts = np.ones(count, np.int64)
        parts[(profits < -E('PR',0)) & (profits[rivals].argmin(axis=1) == 0)] = 0
        sizes = bidders["size"][rivals]
        parts[(sizes.sum(axis=1) >= (rivals.shape[1] * (1 + E('SP',.03)) + E('BI',1.5)) * bound) & (sizes.argmax(axis=1) == 0)] = 2
        return recenter(problem, solution, workers, 1), bidders["price"], parts

    def _redivided(self, solution: Solution, prices: Floats, parts: Ints) -> tuple[Solution, Floats]:
        """Each cluster becomes so many. The records of one that closes go to the nearest."""
        space, clusters = self.problem.space, solution.clusters.copy()
        if (parts == 1).all():
            return solution, prices
        firsts = np.cumsum(parts) - parts
        own_parts, clusters = parts[solution.clusters], firsts[solution.clusters]
        split = np.flatnonzero(own_parts > 1)
        records, old = solution.records[split], solution.clusters[split]
        poles = np.zeros(solution.cluster_count, np.int64)
        poles[old] = records
        leanings = link_costs(space, records, space.points, poles[old]) - link_costs(space, records, solution.centers, old)
        order, sizes = np.lexsort((leanings, old)), np.bincount(old, minlength=solution.cluster_count)
        ranks = np.arange(len(order)) - (np.cumsum(sizes) - sizes)[old[order]]
        clusters[split[order]] += ranks * parts[old[order]] // sizes[old[order]]
        centers, stays = np.repeat(solution.centers, parts, axis=0), own_parts > 0
        solution = replace(solution, centers=centers, center_rows=np.full(len(centers), -1), clusters=clusters)
        centers = recenter(self.problem, solution.keep_links(stays), self.workers, 1).centers
        clusters[~stays] = nearest(space.at(centers), space.points[solution.records[~stays]], 1, self.workers, exact=False).rows[:, 0]
        return recenter(self.problem, solution, self.workers, 1), np.repeat(prices, parts)


def _with_one_link_each(problem: Problem, solution: Solution) -> Solution:
    link_counts = np.bincount(solution.records[~solution.partial])
    is_kept = ~solution.partial & (link_counts[solution.records] == 1)
    shared = np.flatnonzero(~solution.partial & ~is_kept)
    shared = shared[np.argsort(solution.link_costs(problem.space)[shared], kind="stable")]
    is_kept[shared[np.unique(solution.records[shared], return_index=True)[1]]] = True
    return solution.keep_links(is_kept).without_empty_clusters()
