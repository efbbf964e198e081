"""Descent and annealing by swaps, for one proxy."""

from collections.abc import Callable

import numpy as np

from lp.arrays import Floats, Ints
from lp.pairs import Pairs
from pipeline.engine.polish.swap_kernels import Served, Table, serve_all, swap
from pipeline.problem.problem import Problem, Solution
from pipeline.runtime.clock import Clock

_CHUNK = 5e7  # work between looks at the clock
_LEAST_GAIN = 1e-11  # relative: an absolute tolerance cycles on large costs
_COOLING_STEPS = 24
_COOLING_RANGE = 12.0


def price(problem: Problem, lists: Pairs, proxy: Callable[[Floats], Floats], reference: Solution) -> Table:
    """The lists under `proxy`. Leaving a client's list costs more than any swap near `reference` gains."""
    pairs, weights = lists.priced(proxy), problem.weights
    total = float(weights @ proxy(reference.values)) or 1.0
    # Costs far above the total are never chosen, and would swamp the sums' precision.
    ceiling = 8 * total / problem.unit
    last = pairs.costs[np.maximum(pairs.starts[1:] - 1, 0)]
    if last.max() > ceiling:
        pairs = pairs._replace(
            costs=pairs.costs.clip(max=ceiling), site_costs=pairs.site_costs.clip(max=ceiling)
        )
    beyond = np.where(np.isfinite(pairs.horizon), 1.5 * pairs.horizon, 1.5 * last + 4 * total / weights)
    return Table(pairs, weights, np.minimum(beyond, 2 * ceiling), len(problem.fixed))


class Swapper:
    """One chain of swaps. `centers` has the fixed sites first, and changes in place."""

    def __init__(self, problem: Problem, centers: Ints, rng: np.random.Generator, clock: Clock) -> None:
        self.centers = np.concatenate((problem.fixed, centers[~np.isin(centers, problem.fixed)]))
        self.work = 0.0
        self._served = Served.empty(*problem.distances.shape, problem.k)
        self._rng, self._clock = rng, clock

    def descend(self, table: Table, sites: Ints, work: float) -> None:
        """Swap until none of `sites` improves the cost, or `work` is spent."""
        order, limit, idle, at = self._rng.permutation(sites), self.work + work, 0, 0
        slacks = np.full(len(order), -_LEAST_GAIN * serve_all(table, self.centers, self._served)[0])
        while idle < len(order) and self.work < limit and not self._clock.expired():
            tried, swaps = self._swap(table, order[at:], slacks, _CHUNK)
            idle, at = 0 if swaps else idle + tried, (at + tried) % len(order)

    def anneal(self, table: Table, sites: Ints, heat: float, work: float) -> None:
        """Accept worse swaps too, ever less often. `heat` is relative to what closing a center costs."""
        serve_all(table, self.centers, self._served)
        k, total = len(self.centers), float(table.weights @ self._served.first_cost)
        first = heat * min(float(np.median(self._served.loss[table.fixed : k])), 4 * total / k)
        each = 2 * np.diff(table.pairs.site_starts)[sites].mean() + 20
        for temperature in first * np.geomspace(1, 1 / _COOLING_RANGE, _COOLING_STEPS):
            limit = self.work + work / _COOLING_STEPS
            while self.work < limit and not self._clock.expired():
                chunk = min(limit - self.work, _CHUNK)
                count = int(chunk / each) + 1
                proposals = sites[self._rng.integers(len(sites), size=count)]
                self._swap(table, proposals, temperature * self._rng.standard_exponential(count), chunk)

    def _swap(self, table: Table, proposals: Ints, slacks: Floats, work: float) -> tuple[int, int]:
        tried, swaps, visited, _ = swap(table, self.centers, self._served, proposals, slacks, float(work))
        self.work += visited + 2e4  # the call itself
        return tried, swaps
