"""A partition of the clients into small cells, each of which can stand in for its members."""

from collections.abc import Callable

import numpy as np

from lp.arrays import Floats, Ints, sums_by
from pipeline.engine.large.cell_kernels import describe, split
from pipeline.problem.problem import Problem, Solution
from pipeline.runtime.clock import Clock

_GROWTH = 0.4  # share of the cells that one round splits; all at once would ignore their priorities


class Cells:
    """Splits the cell that matters most at its mean, along its widest axis, again and again."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._points = np.ascontiguousarray(problem.distances.embedding)
        self.labels: Ints = np.zeros(len(problem.weights), np.intp)
        self.count = 1

    def grow(self, count: int, solution: Solution, clock: Clock) -> None:
        """Split until there are `count` cells, more finely where `solution` has clients that count much."""
        problem = self._problem
        rates = problem.proxy(solution.values, 0.7).rates(solution.values)
        mean_rate = problem.weights @ rates / problem.weights.sum()
        importance = problem.weights * (0.3 + 0.7 * np.minimum(rates / (mean_rate or 1.0), 30))
        # A cell's error counts as the norm of its radius, taken over its mass alone.
        masses = np.geomspace(problem.unit, problem.weights.sum() * (1 + 1e-9), 64)
        effects = [problem.norm.value(np.ones(1), np.array([mass])) for mass in masses]
        self._grow(count, clock, lambda: np.interp(sums_by(self.labels, importance), masses, effects))

    def grow_evenly(self, count: int, clock: Clock) -> None:
        """Split the widest cells, whatever they hold."""
        self._grow(count, clock, lambda: np.ones(self.count))

    def isolate(self, clients: Ints) -> None:
        """Give each of `clients` a cell of its own."""
        self.labels[clients] = self.count + np.arange(len(clients))
        self._renumber(self.count + len(clients))

    def representatives(self) -> Ints:
        """For each cell, the member nearest its mean."""
        return least_in_each(self.labels, self._describe()[3], self.count)

    def _grow(self, count: int, clock: Clock, stakes: Callable[[], Floats]) -> None:
        while self.count < count and not clock.expired():
            means, spreads, radii, _ = self._describe()
            priority = np.sqrt(radii) * stakes()
            chosen = np.argsort(-priority)[: min(count - self.count, int(_GROWTH * self.count) + 2)]
            chosen = chosen[priority[chosen] > 0.25 * priority[chosen[len(chosen) // 8]]]
            if not self._split(chosen, means, spreads.argmax(axis=1)):
                return

    def _describe(self) -> tuple[Floats, Floats, Floats, Floats]:
        """(cells, axes) means and squared spreads, squared radii, and the clients' squared offsets."""
        (means, spreads), radii = np.zeros((2, self.count, self._points.shape[1])), np.zeros(self.count)
        offsets = describe(self._points, self._problem.weights, self.labels, means, spreads, radii)
        return means, spreads, radii, offsets

    def _split(self, chosen: Ints, means: Floats, widest: Ints) -> bool:
        before, fresh = self.count, np.arange(self.count)
        cuts = means[fresh, widest]
        fresh[chosen] = self.count + np.arange(len(chosen))
        split(self._points, self.labels, widest, cuts, fresh)
        self._renumber(self.count + len(chosen))
        return self.count > before

    def _renumber(self, count: int) -> None:
        used = np.bincount(self.labels, minlength=count) > 0
        self.count = int(used.sum())
        if self.count < count:
            self.labels = (np.cumsum(used) - 1)[self.labels]


def least_in_each(labels: Ints, values: Floats, count: int) -> Ints:
    """For each label, a position with that label and the least value."""
    least, positions = np.full(count, np.inf), np.empty(count, np.intp)
    np.minimum.at(least, labels, values)
    found = np.flatnonzero(values == least[labels])
    positions[labels[found]] = found
    return positions
