"""Polish for `max`, where plain swaps stall on plateaus: cover everyone within a smaller radius, again."""

from collections.abc import Sequence

import numpy as np

from lp.arrays import Floats
from lp.pairs import Pairs
from pipeline.engine.polish.cover_kernels import Covered, cover
from pipeline.problem.problem import Best, Problem, Solution
from pipeline.runtime.clock import Clock
from pipeline.runtime.threads import parallel_map

_LANES = 2  # fixed, so that the answer does not depend on the threads
_CHUNK = 5e7  # work between looks at the clock


class RadiusSearch:
    def __init__(self, best: Best, lists: Pairs, rng: np.random.Generator) -> None:
        self._best = best
        self._chains = [_Chain(best.problem, lists, best.solution, lane) for lane in rng.spawn(_LANES)]

    def begin(self, work: float, clock: Clock) -> None:
        self.finish((), 0.0, work, clock)

    def finish(self, hints: Sequence[Floats], bound: float, work: float, clock: Clock) -> None:
        """The chains run apart, and after each stint both aim below the best radius of either."""
        best, stint = self._best, min(work / 16, 4 * _CHUNK)
        while work > 0 and not best.meets(bound) and not clock.expired():
            spent = list(
                parallel_map(lambda chain: chain.run(best.solution, bound, stint, clock), self._chains)
            )
            for chain in self._chains:
                best.offer(chain.found)
            if not any(spent):
                return
            work -= sum(spent)


class _Chain:
    def __init__(self, problem: Problem, lists: Pairs, start: Solution, rng: np.random.Generator) -> None:
        self._problem, self._all, self._rng, self.found = problem, lists, rng, start
        self._centers = np.concatenate((problem.fixed, np.setdiff1d(start.centers, problem.fixed)))
        self._covered = Covered.empty(len(problem.weights), problem.k)
        self._floor = float(lists.costs[lists.starts[:-1]].max())  # no radius below this can be met
        self._lists, self._aim = lists, np.inf
        self._step = 0.04  # how far below the best radius to aim; it shrinks with each failure

    def run(self, best: Solution, bound: float, work: float, clock: Clock) -> float:
        """Search for about `work`, and return the work spent."""
        self.found, spent = best, 0.0
        while spent < work and self.found.cost > bound and not clock.expired():
            radius = float(self.found.values.max())
            if radius <= self._floor:
                break
            floor = max(self._floor, bound * radius / self.found.cost)
            spent += self._aim_at(min(max(radius * (1 - self._step), np.nextafter(floor, np.inf)), radius))
            seed = int(self._rng.integers(1, 2**31 - 1))
            fixed, chunk = len(self._problem.fixed), min(work / 4, _CHUNK)
            done, visited = cover(self._lists, self._centers, fixed, self._covered, seed, chunk)
            spent += visited + 1e5
            if done:
                self.found = self._problem.evaluate(self._centers.copy())
                spent += 4.0 * len(self.found.values) * min(self._problem.k, 100)
            else:
                self._step = self._step / 2 if self._step > 0.002 else 0.0
        return spent

    def _aim_at(self, limit: float) -> float:
        """Keep the pairs below `limit`. Returns the work."""
        if limit == self._aim:
            return 0.0
        if self._all.horizon.max() > 1.1 * (radius := self.found.values.max()):
            self._all = self._all.below(radius)
        self._lists, self._aim = self._all.below(limit), limit
        self._covered.weights[:] = 1
        return 10.0 * len(self._all.sites)
