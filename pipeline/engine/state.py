"""The engine's state, and the steps that carry answers and proofs between the levels and the whole
problem."""

import math
from collections.abc import Callable

import numpy as np

from lp.arrays import Floats, Ints
from pipeline.engine.bound.costs import Proof
from pipeline.engine.bound.evidence import Evidence
from pipeline.engine.bound.pricing import ball_rows, lifted, witness_rows
from pipeline.engine.bound.step import Bound
from pipeline.engine.jobs import Step
from pipeline.engine.levels import GROWTH, Level, Levels, Plan
from pipeline.engine.search.step import Search
from pipeline.problem.cells import Partition
from pipeline.problem.problem import Best, Problem, Solution
from pipeline.problem.proxy import separable_power
from pipeline.problem.recentring import recentred, recentring_work

LANES = 2  # jobs at a time; fixed, so that the answer does not depend on the threads
_WITNESSES = 12  # of each cluster: the farthest clients that a level's answer neglected
_LEAST_GAIN = 0.02, 3e-4  # of the cost, for which recentring goes on: before the first level, and after
_COST_WORK = 0.4  # of pricing one pair under one cost
_GLANCED = 3  # sites in a glance besides the level's, for each of those
_GLANCE_WORK = 10.0  # for each site of the level, in sites of a pricing, which lie closer together
_WORTH_PRICING = 0.02  # of the gap: the least that a pricing must promise to close
_DEAR = 0.98  # of the k-th price: a site that may count once the multipliers move


class Engine:
    """Each method does one piece of work, whose size a property tells beforehand. `stop` cuts it short."""

    def __init__(
        self, problem: Problem, rng: np.random.Generator, stop: Callable[[], bool], searching: bool
    ) -> None:
        self.problem, self._rng, self._stop, self.searching = problem, rng, stop, searching
        self.levels, self.evidence = Levels(problem, rng), Evidence(problem)
        self.best = Best(problem, self._first_answer())
        self.level: Level | None = None
        self.steps: dict[str, Step] = {}
        self._bound: Bound | None = None
        self._isolated = 0  # of the witnesses, on the level
        self._search: Search | None = None
        self._others: list[Solution] = []
        self._published: Solution | None = None
        self._wanted = self._witnesses = np.empty(0, np.intp)
        self.loose: Solution | None = self.best.solution if searching else None  # recentring may improve it
        self._priced_at = -math.inf

    def _first_answer(self) -> Solution:
        """A center in each of k cells."""
        problem, fixed = self.problem, self.problem.fixed
        members = (
            self.levels.partition(problem.k - len(fixed), None, self._stop).members
            if problem.k > len(fixed)
            else fixed[:0]
        )
        sites = np.setdiff1d(problem.distances.closest[0][members], fixed)[: problem.k - len(fixed)]
        first = problem.evaluate(problem.filled(np.concatenate((fixed, sites))))
        roomiest = (
            problem.capacity
            and first.cost == math.inf
            and problem.evaluate(problem.capacity.most(problem.k, fixed))
        )
        return roomiest if roomiest and roomiest.cost < math.inf else first

    def offer(self, solution: Solution) -> None:
        """From outside the engine. The search starts from it too, even if it is not the best."""
        before = self.best.solution
        self._others.append(before if self.best.offer(solution) else solution)

    @property
    def gap(self) -> float:
        return self.best.unproven(self.evidence.bound)

    @property
    def pass_work(self) -> float:
        """Of assigning every client."""
        distances = self.problem.distances
        each = distances.rough.row_work(min(self.problem.k, 256 if distances.prunes else math.inf), 1.0)
        each += 150.0 * self.problem.k * bool(self.problem.capacity)
        return (
            2e5
            + distances.shape[0] * (each if self.problem.capacity else 0)
            + distances.shape[0]
            * (min(each, 300.0 if distances.prunes else math.inf) + 30 + 12 * distances.pair_cost)
        )

    @property
    def publish_work(self) -> float:
        return 0.0 if self.level and self.level.problem is self.problem else self.pass_work

    @property
    def recentre_work(self) -> float:
        return self.pass_work + recentring_work(self.problem)

    @property
    def unpublished(self) -> bool:
        return self.level is not None and self.level.best.solution is not self._published

    def publish(self) -> None:
        """Judge the level's best centers on all clients. Those left farthest join the next level."""
        assert self.level
        level, problem = self.level, self.problem
        found = self._published = level.best.solution
        solution = found if level.problem is problem else problem.evaluate(level.sites[found.centers])
        self.best.offer(solution)
        if not level.whole and solution.slots is not None:
            self.loose = solution
            if not separable_power(problem.norm) or solution.cost == math.inf:
                edge = min(float(found.values.max()), problem.rule.limit)
                self._witnesses = np.union1d(self._witnesses, _farthest(solution, solution.slots, edge))

    def recentre(self) -> None:
        assert self.loose
        before, after = self.loose, recentred(self.problem, self.loose)
        self.best.offer(after)
        self.loose = after if after.cost < before.cost * (1 - _LEAST_GAIN[self.level is not None]) else None

    def climb(self, plan: Plan) -> None:
        known = [self.best.solution, *self._others[-2:]]
        self._witnesses = np.unique(
            np.concatenate([self._witnesses, *(self.level.strays if self.level else ())])
        )
        if not (level := self.levels.build(plan, known, self._wanted, self._witnesses, self._stop)):
            return
        self.level, self._published, self._others, self._priced_at = level, level.best.solution, [], -math.inf
        self.loose, self._isolated = None, len(self._witnesses)
        self._bound = Bound(level, self.best, self._bound)
        self._search = Search(level, self._rng.spawn(LANES), self._search) if self.searching else None
        self.steps = {**({"polish": self._search} if self._search else {}), "bound": self._bound}

    def certify(self) -> None:
        """A level with every client and site needs no pricing."""
        if self.level and self._bound and self.level.whole and self.level.floor > self._priced_at:
            self._priced_at, own = self.level.floor, self._bound.evidence
            self.evidence.add([*own.powers.values(), *filter(None, [own.cover]), *own.ladder])

    @property
    def informed(self) -> bool:
        """Whether the level would be any different if it were built again."""
        return self._priced_at > -math.inf or len(self._witnesses) > self._isolated

    @property
    def young(self) -> bool:
        return self._bound is not None and self._bound.young

    @property
    def ascents(self) -> int:
        return max(len(self._bound.duals()), 1) if self._bound else 1

    def pricing(self, most_work: float) -> tuple[int, float]:
        """The rows and the work of the finest pricing that fits, or else of the coarsest. No work if it
        is idle."""
        level, distances, (n, m) = self.level, self.problem.distances, self.problem.distances.shape
        if (
            not level
            or not self._bound
            or level.whole
            or level.floor <= max(self._priced_at, self.evidence.bound * (1 + _WORTH_PRICING * self.gap))
        ):
            return 0, 0.0
        rows, proofs = len(level.partition.members), self._bound.proofs()
        share = 0.6 * level.share
        active = float(np.mean(np.any([proof.alpha > 0 for proof in proofs], axis=0))) if proofs else 0.0
        each = active * (distances.rough.row_work(m, share / 2) + _COST_WORK * m * share * (len(proofs) + 3))
        if all(proof.cost.kind == "cover" for proof in proofs):
            return 0, 3 * rows * each + 500 * m
        if self.problem.capacity:
            return n, 3 * n * each * len(proofs) ** 0.5
        if not distances.groups_well:
            return (n, n * each + 100 * m) if rows == n or distances.prunes else (0, 0.0)
        # A ball as large as a cell overprices the site at its middle, so finer ones are worth more work.
        fitting, cells = most_work / (each or 1.0), level.plan.clients
        finer = max(fitting, min(3 * cells, 4 * fitting))
        count = n if n <= fitting else max(cells, int(min(finer, n / GROWTH)))
        return count, count * each + 200 * (n + m)

    @property
    def glance_share(self) -> float:
        """The work of a glance, over that of a pricing. 1 where no site stands for another."""
        level, distances = self.level, self.problem.distances
        if not level or not self._bound or not distances.sites_add_work or level.crowds.max() <= 1:
            return 1.0
        covers = all(dual.cost.kind == "cover" for dual in self._bound.duals())
        return 1.0 if covers else min(1.0, _GLANCE_WORK * len(level.sites) / distances.shape[1])

    def glance(self, rows: int) -> None:
        """Price just the level's sites, and more of them where it is dear. That proves nothing, but shows
        the ascents what a pricing would take from them."""
        assert self.level and self._bound
        level, problem, self._priced_at = self.level, self.problem, self.level.floor
        duals, fine = [dual for dual in self._bound.duals() if dual.cost.kind != "cover"], self._balls(rows)
        pressure = np.max([_pressure(dual.prices(), problem.k) for dual in duals], axis=0)
        places = problem.distances.closest[0][fine.members]
        dear = np.argsort(-level.by_area(pressure, level.sites)[level.areas[places]], kind="stable")
        sites = np.union1d(level.sites, places[dear[: _GLANCED * len(level.sites)]])
        prices = ball_rows(problem, level, fine).prices(problem, [d.proof for d in duals], sites, self._stop)
        for dual, row in zip(duals, prices, strict=True):
            dual.correct(level.peaks(row, sites))
        self._want(sites, np.max([_pressure(row, problem.k) for row in prices], axis=0))

    def price(self, rows: int) -> None:
        """Make the level's proofs hold for the whole problem."""
        assert self.level and self._bound
        level, problem, self._priced_at = self.level, self.problem, self.level.floor
        sites, duals, found = problem.distances.sites, {d.cost: d for d in self._bound.duals()}, list[Proof]()
        pressure, proofs = np.zeros(len(sites)), self._bound.proofs()
        covers, others = ([p for p in proofs if (p.cost.kind == "cover") == side] for side in (True, False))
        for batch in filter(None, (covers, others if rows else [])):
            clients = (
                witness_rows(problem, level)
                if batch is covers
                else ball_rows(problem, level, self._balls(rows))
            )
            for proof, prices in lifted(problem, level, batch, clients, self._stop):
                found.append(proof)
                np.maximum(pressure, _pressure(prices, problem.k), out=pressure)
                if batch is others and proof.cost in duals and not level.shortlisted:
                    duals[proof.cost].correct(level.peaks(prices, sites))
        best = {proof.cost: proof for proof in sorted(found, key=lambda proof: proof.value)}
        self.evidence.add(best[cost] for cost in dict.fromkeys(proof.cost for proof in found))
        for cost in duals.keys() & best.keys() if level.shortlisted else ():
            duals[cost].missed = max(duals[cost].proof.value - best[cost].value, 0.0)
        self._want(sites, pressure)

    def _balls(self, count: int) -> Partition:
        assert self.level
        fine = self.levels.partition(count, self.best.solution, self._stop)
        whole = len(fine.members) == len(fine.labels)
        return fine if whole else fine.isolating(self.level.partition.members[self.level.isolated :])

    def _want(self, sites: Ints, pressure: Floats) -> None:
        """For the next level: the sites that the relaxation uses, and the dearest that it lacks."""
        assert self.level
        level = self.level
        used = level.sites[np.max(level.hints, axis=0) > 0.01] if level.hints else level.sites[:0]
        dear = np.flatnonzero((pressure > _DEAR) & ~np.isin(sites, level.sites))
        dear = sites[dear[np.argsort(-pressure[dear], kind="stable")]]
        dear = dear[
            np.sort(np.unique(level.areas[dear], return_index=True)[1])
        ]  # neighbours are dear together
        earlier = self._wanted[~np.isin(self._wanted, used)][
            : 0 if level.shortlisted else level.plan.sites // 4
        ]
        self._wanted = np.concatenate((used, dear[: len(level.sites) // 4], earlier))


def _pressure(prices: Floats, k: int) -> Floats:
    """Each price over the k-th dearest."""
    return prices / max(np.partition(prices, -k)[-k], 1e-300)


def _farthest(solution: Solution, slots: Ints, edge: float) -> Ints:
    """A few clients of each cluster, spread among those beyond `edge`, with the very farthest."""
    beyond = np.flatnonzero(solution.values > edge)
    beyond = beyond[np.lexsort((-solution.values[beyond], slots[beyond]))]
    ranks = np.arange(len(beyond)) - np.searchsorted(slots[beyond], slots[beyond])
    return beyond[np.isin(ranks, np.round(1.6 ** np.arange(_WITNESSES)) - 1)]
