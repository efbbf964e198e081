"""Search for `max`, where plain swaps stall on plateaus: cover everyone within a smaller radius, again.

It covers only a core of clients, and adds to that those whom an answer leaves out. Few ever matter.
"""

from collections.abc import Iterator

import numpy as np

from pipeline.engine.search.cover_kernels import Covered, cover
from pipeline.engine.search.lane import CALL, Lane

_FIRST_STRIDE = 0.04  # how far below the best radius to aim; it halves with each failure
_LAST_STRIDE = 0.002  # below this, aim just under the best radius
_TRY = 40.0  # passes over the core's lists, after which an aim has failed
_GROWTH = 0.06  # of the core, at most, for each answer that leaves some out


class RadiusLane(Lane):
    def moves(self) -> Iterator[float]:
        problem, level, rng, stride = self.problem, self.level, self.rng, _FIRST_STRIDE
        centers, n = self.ordered(self.best.centers), len(problem.weights)
        core, pressure = np.argsort(self.best.values)[-problem.k - 1 :], np.ones(n, np.intp)
        least = float(problem.distances.closest[1].max())  # no radius below this can be met
        lists, aim, tried = None, np.inf, 0.0
        while (radius := float(problem.rule((best := self.best).values).max())) > least:
            stride = 0.0 if radius == problem.rule.cutoff else stride  # any radius below it is a gain
            floor = max(least, level.floor * radius / best.cost)
            if (limit := min(max(radius * (1 - stride), np.nextafter(floor, np.inf)), radius)) != aim:
                lists, aim, tried, pressure[:] = None, limit, 0.0, 1
            if lists is None:
                lists, covered = level.lists.of_clients(core, limit), Covered.empty(len(core), problem.k)
                covered.weights[:] = pressure[core]
                yield 25.0 * len(lists.sites) + 6 * CALL
            seed, work = int(rng.integers(1, 2**31 - 1)), max(self.left, 8.0 * len(core))
            done, visited = cover(lists, centers, len(problem.fixed), covered, seed, work)
            if done:
                found, pressure[core] = level.evaluate(centers.copy()), covered.weights
                self.found += [found] if found.cost < best.cost else []
                if len(out := np.flatnonzero(found.values >= limit)):
                    drawn = rng.choice(out, int(_GROWTH * len(core)) + 3)
                    core, lists = np.union1d(core, [*drawn, found.values.argmax()]), None
            elif (tried := tried + visited) > _TRY * len(lists.sites) + 12 * CALL:
                stride = stride / 2 if stride > _LAST_STRIDE else 0.0
            yield visited + 3 * CALL + 40.0 * n * done
        while True:
            yield self.left
