"""The power-of-two threshold set T (paper, Section 4.3, last lemma)."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from sampling.arrays import Floats
from sampling.profile import concave_majorant, top_sums


def _exponent_above(value: float) -> int:
    """The least e with 2^e >= value."""
    fraction, exponent = math.frexp(value)
    return exponent - 1 if fraction == 0.5 else exponent


class ThresholdSet:
    """Vectors t with a power of two for each l in POS = {1, 2, 4, ...}, each the last one or half of it.

    One of them, t*, has Top_l(opt) <= l * t_l < 2 * Top_l(opt) for all l. There are O(N log N) for a
    total mass N, so they are only ever produced one at a time.

    Args:
        radius: the largest distance after farthest-first with k centers.
        mass: N, in units of the smallest weight.
        separate_sites: farthest-first is then within 3 of the best radius, not 2.
        norm: f, on (values, masses).
    """

    def __init__(
        self, radius: float, mass: float, separate_sites: bool, norm: Callable[[Floats, Floats], float]
    ) -> None:
        self.positions: Floats = np.exp2(np.arange(math.frexp(mass)[1], dtype=float))
        self._norm = norm
        self.first_entries = [0.0]
        if radius > 0:
            highest = _exponent_above(mass * radius)
            lowest = highest - math.frexp((8 if separate_sites else 4) * mass)[1] + 1
            self.first_entries = [math.ldexp(1.0, e) for e in range(highest, lowest - 1, -1)]

    @property
    def size(self) -> int:
        """|T|."""
        if self.first_entries == [0.0]:
            return 1
        return len(self.first_entries) << (len(self.positions) - 1)

    def __contains__(self, thresholds: Floats) -> bool:
        steps = (thresholds[1:] == thresholds[:-1]) | (thresholds[1:] == thresholds[:-1] / 2)
        return thresholds[0] in self.first_entries and bool(steps.all())

    def above(self, distances: Floats, masses: Floats) -> Floats:
        """The least power-of-two vector with l * t_l >= Top_l(distances). At an optimum this is t*."""
        means = top_sums(distances, masses, self.positions) / self.positions
        if means[0] == 0:
            return means
        thresholds = [math.ldexp(1.0, _exponent_above(means[0]))]
        for mean in means[1:]:
            half = thresholds[-1] / 2
            thresholds.append(half if half >= mean else thresholds[-1])
        return np.array(thresholds)

    def estimate(self, thresholds: Floats) -> float:
        """est(t): f of the vector whose Top_l is the least concave majorant of l * t_l.

        It grows with t, and est(t*) <= 2 * OPT.
        """
        return self._norm(*concave_majorant(self.positions, self.positions * thresholds))

    def walk(self, best_cost: Callable[[], float]) -> Iterator[Floats]:
        """Every vector that could be t* given a solution of cost `best_cost()`, larger ones first."""
        halves = 1 / self.positions
        stack = [[first] for first in reversed(self.first_entries)]
        while stack:
            prefix = stack.pop()
            least = np.concatenate((prefix[:-1], prefix[-1] * halves[: len(halves) - len(prefix) + 1]))
            if self.estimate(least) > 2 * best_cost() * (1 + 1e-9):
                continue
            if len(prefix) == len(halves) or prefix[-1] == 0:
                yield least
            else:
                stack += [[*prefix, prefix[-1] / 2], [*prefix, prefix[-1]]]

    def better_than(self, thresholds: Floats) -> list[Floats]:
        """The vectors of lower rank that halve one entry and what that forces, the boldest first."""
        found = {}
        for position, threshold in zip(self.positions, thresholds, strict=True):
            ceiling = threshold / 2 * np.maximum(position / self.positions, 1.0)
            lowered = np.minimum(thresholds, ceiling)
            if lowered in self:
                found[self.estimate(lowered)] = lowered
        rank = self.estimate(thresholds)
        return [found[estimate] for estimate in sorted(found) if estimate < rank]
