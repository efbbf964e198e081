"""An instance as the solver sees it, and the best solution found for it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lp.arrays import Floats, Ints
from pipeline.problem.distances.base import Distances
from pipeline.problem.norms import Norm
from pipeline.problem.proxy import Proxy

TOLERANCE = 1e-10
"""A bound this close to the cost, relatively, proves it optimal."""


@dataclass(frozen=True)
class Solution:
    centers: Ints
    values: Floats  # each client's distance to its nearest center
    cost: float  # infinite if some client reaches no center


@dataclass(frozen=True)
class Problem:
    """Only clients of positive weight. It is also the `sampling.Space` of stage 1."""

    distances: Distances
    weights: Floats
    k: int
    fixed: Ints
    norm: Norm

    def evaluate(self, centers: Ints) -> Solution:
        return self.solution(centers, self.distances.nearest(centers)[1])

    def solution(self, centers: Ints, values: Floats) -> Solution:
        reached = values.max() < self.distances.stand_in
        return Solution(centers, values, self.norm.value(values, self.weights) if reached else math.inf)

    def finite(self, values: Floats) -> Floats:
        stand_in = self.distances.stand_in
        return values if stand_in == math.inf else np.minimum(values, stand_in)

    def proxy(self, values: Floats, shake: float = 1.0) -> Proxy:
        return Proxy.at(self.norm, self.finite(values), self.weights, shake)

    def of_masses(self, values: Floats, masses: Floats) -> float:
        """The norm, for weights given in units of the smallest."""
        return self.norm.value(values, masses * self.unit)

    def filled(self, sites: Ints) -> Ints:
        """Distinct `sites`, and as many of the first unused ones as it takes to have k."""
        unused = np.setdiff1d(np.arange(min(self.k + len(sites), self.distances.shape[1])), sites)
        return np.concatenate((sites, unused[: max(self.k - len(sites), 0)]))

    @cached_property
    def integral(self) -> bool:
        """Whether sums of weighted distances are whole numbers."""
        return self.distances.integral and bool((self.weights == np.round(self.weights)).all())

    @cached_property
    def unit(self) -> float:
        return float(self.weights.min())

    @cached_property
    def masses(self) -> Floats:
        return self.weights / self.unit

    @property
    def separate_sites(self) -> bool:
        return self.distances.home is None

    def column(self, site: int) -> Floats:
        return self.finite(self.distances.column(site))

    def nearest_site(self, client: int) -> int:
        if self.distances.home is not None:
            return int(self.distances.home[client])
        return int(self.distances.block(np.array([client]), self.distances.sites).argmin())


def members(slots: Ints, count: int) -> list[Ints]:
    """The positions at which `slots` is 0, those at which it is 1, and so on."""
    short = slots.astype(np.min_scalar_type(count))  # numpy sorts 16 bits by radix, ten times as fast
    return np.split(np.argsort(short, kind="stable"), np.cumsum(np.bincount(slots, minlength=count))[:-1])


class Best:
    """The cheapest solution offered so far, by the true norm."""

    def __init__(
        self, problem: Problem, first: Solution, on_gain: Callable[[float], None] = lambda cost: None
    ) -> None:
        self.problem, self.solution, self._on_gain = problem, first, on_gain

    @property
    def cost(self) -> float:
        return self.solution.cost

    def offer(self, solution: Solution) -> bool:
        better = solution.cost < self.cost * (1 - 1e-13)
        if better:
            self.solution = solution
            self._on_gain(solution.cost)
        return better

    def meets(self, bound: float) -> bool:
        return bound >= self.cost * (1 - TOLERANCE)
