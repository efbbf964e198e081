"""One Lagrangian ascent for one cost, on the neighbour lists."""

from dataclasses import dataclass

import numpy as np

from lp.arrays import Floats
from lp.lagrangian import Dual, Relaxation, ascend
from lp.pairs import Pairs
from pipeline.engine.bound.evidence import Cost, Proof
from pipeline.problem.problem import TOLERANCE, Problem
from pipeline.runtime.clock import Clock

_OVERSHOOT = 1.01  # aiming past the goal keeps the steps from vanishing just short of it


@dataclass(frozen=True)
class Separable:
    """Minimise the weighted sum of `cost`. A bound of `goal` would be all that the caller needs."""

    problem: Problem
    cost: Cost
    relaxation: Relaxation
    goal: float

    @classmethod
    def of(cls, problem: Problem, lists: Pairs, cost: Cost, goal: float) -> "Separable":
        pairs = (lists.below(cost.high) if cost.kind == "cover" else lists).priced(cost)
        return cls(problem, cost, Relaxation(pairs, cost.weights(problem), problem.k, problem.fixed), goal)

    @property
    def enough(self) -> float:
        """A bound above this rounds up to the goal."""
        if self.cost.kind == "cover":
            return 1e-6
        grain, close = self.cost.grain(self.problem), self.goal * (1 - TOLERANCE / 2)
        return min(close, (np.ceil(close / grain) - 1 + 1e-4) * grain) if grain else close

    def ascend(self, alpha: Floats, steps: int, work: float, clock: Clock, patience: int = 20) -> Dual:
        covering = self.cost.kind == "cover"
        target = 0.2 + 0.02 * self.problem.k if covering else _OVERSHOOT * self.goal
        return ascend(
            self.relaxation,
            alpha,
            clock.expired,
            target=target,
            enough=self.enough,
            steps=steps,
            work=work,
            patience=patience,
            fee=float(covering),
        )

    def proof(self, dual: Dual) -> Proof:
        return Proof.of(self.problem, self.cost, dual.alpha, dual.bound)


def power_cost(p: float, values: Floats) -> Cost:
    """Distances are scaled to about 1. A power of two keeps whole numbers exact."""
    top = float(values.max())
    return Cost("power", p=p, scale=1.0 if p == 1 else 2.0 ** round(np.log2(top)) if p == 2 else top)


def distance_levels(lists: Pairs) -> Floats:
    """The distinct distances in the lists, or an even sample if they are very many, and 0."""
    return np.union1d(lists.costs[:: len(lists.costs) // 1_000_000 + 1], [0.0])
