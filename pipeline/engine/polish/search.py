"""Polish for any norm: swaps on its proxy, with the true norm as the judge."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lp.arrays import Floats, Ints
from lp.pairs import Pairs
from pipeline.engine.polish.swap_kernels import Table
from pipeline.engine.polish.swaps import Swapper, price
from pipeline.problem.problem import Best, Solution
from pipeline.problem.proxy import separable_power
from pipeline.runtime.clock import Clock
from pipeline.runtime.threads import parallel_map

_LANES = 2  # episodes a round; fixed, so that the answer does not depend on the threads
_CHEAP = 1.2e9  # work that is spent however small the gap
_WORTH_ALL = 0.004  # a smaller gap gets a smaller share of the work
_RESETS = 6  # of the thresholds, in one episode
_PATIENCE = 12  # rounds of full length without a gain
_HEAT = 0.03  # of what closing a center costs; each episode varies it
_LONGEST = 400  # proposals of each site in an episode of full length


@dataclass(frozen=True)
class Episode:
    """Anneal among `sites` from `start` with thresholds times `shake`, then descend among all sites."""

    start: Ints
    sites: Ints
    heat: float
    work: float
    shake: float
    rng: np.random.Generator


class SwapSearch:
    def __init__(self, best: Best, lists: Pairs, rng: np.random.Generator) -> None:
        self._best, self._problem, self._lists, self._rng = best, best.problem, lists, rng
        self._separable = separable_power(self._problem.norm) is not None
        self._table = self._priced(best.solution, 1.0) if self._separable else None
        # Large clusters have local optima that differ by little, and only a colder search tells them apart.
        self._fineness = max(np.log2(len(lists.horizon) / (40 * self._problem.k)), 0.0)
        self._elite: list[Solution] = []
        self._sweep = 2.0 * len(lists.sites) + 20 * lists.n_sites  # the work of proposing each site once

    def begin(self, work: float, clock: Clock) -> None:
        """A good solution, quickly, for the bound to aim at."""
        start, sites = self._best.solution.centers, self._problem.distances.sites
        length = min(work / _LANES, 8 * self._sweep)
        self._play([self._episode(start, sites, _HEAT, share * length) for share in (0, 1)], work, clock)

    def finish(self, hints: Sequence[Floats], bound: float, work: float, clock: Clock) -> None:
        """Restart from the sites that the bound's relaxations favour, and anneal ever longer among them."""
        best, total, idle = self._best, work, 0
        for turn in range(10**9):
            if best.meets(bound) or work <= 0 or idle >= _PATIENCE or clock.expired():
                return
            if total - work > _CHEAP and best.cost < bound * (1 + _WORTH_ALL * (total - work) / total):
                return
            before, episodes = best.cost, []
            for lane in range(_LANES):
                y = hints[(turn // 2 * _LANES + lane) % len(hints)] if hints else None
                sites = self._candidates(y, wide=turn % 3 == 2)
                longest = min(_LONGEST * self._sweep * len(sites) / self._lists.n_sites, total / 12)
                length = min(longest * 2.0 ** min(turn - 4, 0), work / _LANES)
                fresh = y is not None and (turn == 0 or (turn + lane) % 2 == 0)
                start = self._favoured(y) if fresh and y is not None else best.solution.centers
                heat = _HEAT * 2.0 ** self._rng.uniform(-1.5 - (0 if fresh else self._fineness), 1.5)
                episodes.append(self._episode(start, sites, heat, length))
            work -= self._play(episodes, work, clock)
            idle = 0 if best.cost < before or turn < 4 else idle + 1

    def restart(self, clock: Clock) -> list[Solution]:
        """Local optima from random starts, one for each lane."""
        sites, length = self._problem.distances.sites, 16 * self._sweep
        starts = (self._favoured(np.ones(len(sites))) for _ in range(_LANES))
        episodes = [self._episode(start, sites, _HEAT, length) for start in starts]
        return [found for found, _ in parallel_map(lambda e: self._run(e, length, clock), episodes)]

    def _episode(self, start: Ints, sites: Ints, heat: float, work: float) -> Episode:
        return Episode(start, sites, heat, work, self._rng.uniform(0.75, 1.05), self._rng.spawn(1)[0])

    def _play(self, episodes: list[Episode], limit: float, clock: Clock) -> float:
        outcomes = list(parallel_map(lambda episode: self._run(episode, limit, clock), episodes))
        for solution, _ in outcomes:
            self._best.offer(solution)
            self._elite = sorted([*self._elite, solution], key=lambda kept: kept.cost)[:6]
        return sum(work for _, work in outcomes)

    def _run(self, episode: Episode, limit: float, clock: Clock) -> tuple[Solution, float]:
        problem, sites = self._problem, self._problem.distances.sites
        chain = Swapper(problem, episode.start, episode.rng, clock)
        table = self._table or self._priced(self._best.solution, episode.shake)
        if episode.work:
            chain.anneal(table, episode.sites, episode.heat, episode.work)
        chain.descend(table, sites, limit + 4 * self._sweep)
        solution, evaluations = problem.evaluate(chain.centers.copy()), 1
        # Each reset cannot raise the cost: the proxy at a solution lies above the norm, and touches it.
        while (
            not self._separable and evaluations <= _RESETS and solution.cost < np.inf and not clock.expired()
        ):
            chain.descend(self._priced(solution, 1.0), sites, limit + 4 * self._sweep)
            following, evaluations = problem.evaluate(chain.centers.copy()), evaluations + 1
            if following.cost >= solution.cost:
                break
            solution = following
        overhead = (
            3e5 + 4.0 * len(problem.weights) * min(problem.k, 100) + self._sweep * (not self._separable)
        )
        return solution, chain.work + evaluations * overhead

    def _priced(self, reference: Solution, shake: float) -> Table:
        return price(self._problem, self._lists, self._problem.proxy(reference.values, shake), reference)

    def _candidates(self, y: Floats | None, wide: bool) -> Ints:
        """The sites of the best solutions so far, and those that the relaxation opens at all."""
        if y is None or wide:
            return self._problem.distances.sites
        favoured = np.argsort(-y, kind="stable")[: 8 * self._problem.k + 30]
        known = (solution.centers for solution in [self._best.solution, *self._elite])
        return np.unique(np.concatenate([favoured[y[favoured] > 0], *known]))

    def _favoured(self, y: Floats) -> Ints:
        """k sites, drawn with a strong preference for large y."""
        keys = y * self._rng.uniform(0.6, 1.0, len(y))
        keys[self._problem.fixed] = np.inf
        return np.argsort(-keys, kind="stable")[: self._problem.k]
