"""Search for `max`, where plain swaps stall on plateaus: cover everyone within a smaller radius, again."""

from collections.abc import Iterator

import numpy as np

from pipeline.engine.search.cover_kernels import Covered, cover
from pipeline.engine.search.lane import CALL, Lane

_FIRST_STRIDE = 0.04  # how far below the best radius to aim; it halves with each failure
_LAST_STRIDE = 0.002  # below this, aim just under the best radius
_TRY = 12.0  # passes over the lists, after which an aim has failed


class RadiusLane(Lane):
    def moves(self) -> Iterator[float]:
        problem, level, stride = self.problem, self.level, _FIRST_STRIDE
        centers, covered = self.ordered(self.best.centers), Covered.empty(len(problem.weights), problem.k)
        least = float(problem.distances.closest[1].max())  # no radius below this can be met
        kept, lists, aim, tried = level.lists, level.lists, np.inf, 0.0
        while (radius := float(problem.rule((best := self.best).values).max())) > least:
            floor = max(least, level.floor * radius / best.cost)
            if (limit := min(max(radius * (1 - stride), np.nextafter(floor, np.inf)), radius)) != aim:
                yield 6.0 * len(kept.sites) + 4 * CALL
                lists, aim, tried = kept.below(limit), limit, 0.0
                kept = lists if limit == radius else kept
                covered.weights[:] = 1
            seed = int(self.rng.integers(1, 2**31 - 1))
            work = max(self.left, 8.0 * len(problem.weights))
            done, visited = cover(lists, centers, len(problem.fixed), covered, seed, work)
            if done:
                self.found.append(level.evaluate(centers.copy()))
            elif (tried := tried + visited) > _TRY * len(lists.sites) + 30 * CALL:
                stride = stride / 2 if stride > _LAST_STRIDE else 0.0
            yield visited + 3 * CALL
        while True:
            yield self.left
