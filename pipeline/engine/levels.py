"""Smaller problems that stand in for the whole one, each with about four times the clients of the last."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from lp.arrays import Floats, Ints, sums_by
from lp.pairs import Pairs
from pipeline.problem.cells import Cells, Partition
from pipeline.problem.neighbours import neighbours, radii_around
from pipeline.problem.problem import Best, Problem, Solution
from pipeline.problem.recentring import central_sites

GROWTH = 4
FEWEST_CLIENTS = 200  # on the first level; fewer save no time
CLIENTS_A_CENTER = 4  # on the first level; with fewer its optimum says little. Samples need twice as many
MOST_PAIRS = 16e6  # in the lists of the whole problem, at 24 bytes each
STAND_IN_PAIRS = 6e6  # in those of a stand-in, which is built again and again
MOST_WORK = 4e9  # on finding the pairs of a stand-in
_PAIR_WORK = 30.0  # of listing one pair
_SHORTEST_LIST = 40  # where sites are left out to make room for all clients


@dataclass(frozen=True)
class Plan:
    clients: int
    sites: int
    rough: bool
    pairs: float
    work: float  # of building it


@dataclass
class Level:
    """Weighted clients, some of the sites, and their neighbour lists. Positions are the level's own."""

    plan: Plan
    problem: Problem
    partition: Partition  # of the whole problem's clients
    sites: Ints  # in the whole problem, increasing
    lists: Pairs
    best: Best
    starts: list[Ints]  # other good centers
    whole: bool  # it has every client and site
    isolated: int  # from this one on, its clients are witnesses, each in a cell of its own
    hints: list[Floats] = field(default_factory=list)  # how often each relaxation opens each site
    floor: float = 0.0  # no solution of this level costs less

    @property
    def gap(self) -> float:
        return 1 - self.floor / self.best.cost if self.best.cost else 0.0

    def evaluate(self, centers: Ints) -> Solution:
        values = self.lists.least(centers)
        if len(off := np.flatnonzero(values >= self.lists.horizon)) > len(values) / 4:
            return self.problem.evaluate(centers)
        if len(off):
            values[off] = self.problem.distances.subset(off, centers).nearest(np.arange(len(centers)))[1]
        return self.problem.solution(centers, values)


class Levels:
    """In few dimensions a client stands for its cell, as does its site. In many, the cells only spread
    a sample of clients, and all sites stay, since the best ones are central to no cell."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        self._cells, self._partitions = Cells(problem), dict[int, Partition]()
        self._flat = problem.distances.prunes

    def partition(self, count: int, known: Solution | None, stop: Callable[[], bool]) -> Partition:
        """Into about `count` cells, or more. It refines every partition into fewer."""
        distances = self._problem.distances
        if count >= distances.shape[0]:
            return Partition(distances.rows, distances.rows)
        if (count := min((c for c in self._partitions if c >= count), default=count)) not in self._partitions:
            values = None if known is None else self._problem.finite(known.values)
            labels, members = self._cells.grow(count, values, stop)
            drawn = members if self._flat or known is None else self._cells.drawn(self._rng)
            self._partitions[count] = Partition(labels.astype(np.int32), drawn)
        return self._partitions[count]

    def plan(self, last: Level | None, most_work: float = math.inf) -> Plan | None:
        """The next level: larger if one fits, else as large as the last. None after the problem itself."""
        problem, (n, m) = self._problem, self._problem.distances.shape
        if last is None:
            fewest = max(FEWEST_CLIENTS, CLIENTS_A_CENTER * problem.k) * (1 if self._flat else 2)
            count, share = n / GROWTH ** max(int(math.log(n / fewest, GROWTH)), 0), min(1.0, 3 / problem.k)
        elif last.whole and not last.plan.rough:
            return None
        else:
            count, share = last.plan.clients * GROWTH, len(last.lists.sites) / math.prod(last.problem.distances.shape)
        plan = self._sized(count, m, share, exact=bool(last and last.whole))
        if plan.clients == n and plan.pairs <= MOST_PAIRS and plan.work <= min(4 * MOST_WORK, most_work):
            return plan
        if last and last.whole:
            return None
        if not self._flat and (plan.pairs > STAND_IN_PAIRS or plan.work > MOST_WORK or (last and last.plan.sites < m)):
            count = min(n, STAND_IN_PAIRS / _SHORTEST_LIST)
            plan = self._sized(count, max(STAND_IN_PAIRS / count / share, 2 * problem.k), share)
        least = CLIENTS_A_CENTER * problem.k
        while plan.clients > least and (plan.pairs > 1.01 * STAND_IN_PAIRS or plan.work > min(MOST_WORK, most_work)):
            plan = self._sized(min(0.85 * plan.clients, n / 1.2), m if self._flat else plan.sites, share)
        if last and plan.clients < 1.3 * last.plan.clients:
            return last.plan if last.plan.work <= most_work else None
        return plan

    def _sized(self, count: float, sites: float, share: float, exact: bool = False) -> Plan:
        distances, (n, m) = self._problem.distances, self._problem.distances.shape
        count = n if count > n / 1.1 else math.ceil(count)
        sites = int(min(m, count if self._flat and count < n and m > 1.5 * count else sites))
        rough, pairs = not exact and distances.rough is not distances, count * sites * share
        work = count * distances.rough.row_work(sites, share) + pairs * (_PAIR_WORK + 4 * exact * distances.pair_cost)
        return Plan(count, sites, rough, pairs, work + 20 * n)

    def build(
        self, plan: Plan, known: list[Solution], wanted: Ints, witnesses: Ints, stop: Callable[[], bool]
    ) -> Level | None:
        """Around the first of the `known` solutions, with the `wanted` sites and clients. None if stopped."""
        whole, distances = self._problem, self._problem.distances
        partition, sites = self.partition(plan.clients, known[0], stop), distances.sites
        if (cells := len(partition.members)) < distances.shape[0]:
            partition = partition.isolating(witnesses)
        if plan.sites < len(sites):
            spread = distances.closest[0][partition.members]
            if not self._flat:
                wanted, central = wanted[: plan.sites // 2], central_sites(whole, known[0], plan.sites // 3)
                spread = np.append(central, self._rng.choice(spread, max(plan.sites - len(wanted) - len(central), 0)))
            sites = np.unique(np.concatenate((spread, wanted, *(solution.centers for solution in known))))
        is_whole = partition.members is distances.rows and sites is distances.sites
        problem = whole
        if plan.rough or not is_whole:
            weights = sums_by(partition.labels, whole.weights)
            problem = whole.part(partition.members, sites, weights, distances.rough if plan.rough else distances)
        first, *starts = (np.searchsorted(sites, solution.centers) for solution in known)
        start = known[0] if problem is whole else problem.evaluate(first)
        longest = int((1.5 * MOST_PAIRS if is_whole else 6 * STAND_IN_PAIRS) / len(partition.members))
        lists = None if stop() else neighbours(problem, radii_around(problem, start), stop, longest)
        return lists and Level(plan, problem, partition, sites, lists, Best(problem, start), starts, is_whole, cells)
