"""Lagrangian bounds on separable costs, and the bound on the norm that follows from them.

Three kinds of cost c(d) each say something about every solution v:

    power   (d / scale)^p               bounds an l_p norm, or the sum
    cover   0 below `high`, else inf    if positive, max(v) >= high
    rung    d - low from `high` on      Top_l(v) >= l * low + F, if the l-th largest value is in [low, high)

Rungs that tile [0, A) form a ladder, and bound Top_l for every l at once. The vector with those Top_l
sums is weakly majorised by v, so its norm is a bound, whatever the norm.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lp.arrays import Floats, Ints
from pipeline.problem.norms import Norm, Ordered, Power
from pipeline.problem.problem import Problem
from pipeline.problem.proxy import scaled_power
from sampling.profile import concave_majorant


@dataclass(frozen=True)
class Cost:
    kind: str
    low: float = 0.0
    high: float = 0.0
    p: float = 1.0
    scale: float = 1.0

    def __call__(self, values: Floats) -> Floats:
        if self.kind == "power":
            return values if self.p == 1 else scaled_power(values, self.scale, self.p)
        if self.kind == "cover":
            return np.where(values < self.high, 0.0, np.inf)
        return (values - self.low) * (values >= self.high)

    def reach(self, alpha: Floats) -> Floats:
        """The distance from which the cost is at least `alpha`; -1 where that is so for every distance."""
        if self.kind == "power":
            reach = self.scale * alpha ** (1 / self.p)
        else:
            reach = np.maximum(self.high, alpha + self.low if self.kind == "rung" else 0.0)
        return np.where(alpha > 0, reach * (1 + 1e-9), -1.0)

    def weights(self, problem: Problem) -> Floats:
        """A client must be covered whatever it weighs."""
        return np.ones_like(problem.weights) if self.kind == "cover" else problem.weights

    def grain(self, problem: Problem) -> float:
        """A number of which every solution's total is a multiple, or 0."""
        whole = self.p in (1, 2) if self.kind == "power" else self.kind == "rung" and self.low % 1 == 0
        return self.scale**-self.p if whole and problem.integral else 0.0


@dataclass(frozen=True)
class Proof:
    """The multipliers `alpha` show that every solution's total `cost` is at least `value`."""

    cost: Cost
    alpha: Floats
    value: float
    groups: Ints | None = None  # client j has alpha[groups[j]], or 0 if that is -1

    @classmethod
    def of(
        cls, problem: Problem, cost: Cost, alpha: Floats, bound: float, groups: Ints | None = None
    ) -> "Proof":
        grain = cost.grain(problem)
        return cls(cost, alpha, max(math.ceil(bound / grain) * grain if grain else bound, 0.0), groups)


@dataclass
class Evidence:
    """The best proof of each kind so far."""

    problem: Problem
    on_bound: Callable[[float], None] = lambda bound: None
    powers: dict[float, Proof] = field(default_factory=dict)
    cover: Proof | None = None
    ladder: list[Proof] = field(default_factory=list)

    @property
    def radius(self) -> float:
        """No solution's largest distance is below this."""
        return max(
            self.cover.cost.high if self.cover else 0.0, float(self.problem.distances.closest[1].max())
        )

    def add(self, proof: Proof) -> None:
        """Keep a power or cover proof if it is the strongest of its kind."""
        if proof.cost.kind == "power":
            held = self.powers.get(proof.cost.p)
            if held is None or _root(proof) > _root(held):
                self.powers[proof.cost.p] = proof
        elif proof.value > 0 and (self.cover is None or proof.cost.high > self.cover.cost.high):
            self.cover = proof

    def offer_ladder(self, rungs: list[Proof]) -> None:
        held, before = self.ladder, self.bound()
        self.ladder = rungs
        if held and self.bound() < before:
            self.ladder = held

    def proofs(self) -> list[Proof]:
        return [*self.powers.values(), *([self.cover] if self.cover else []), *self.ladder]

    def bound(self) -> float:
        problem, counts = self.problem, self._counts()
        tops = np.maximum(ladder_tops(self.ladder, counts), np.minimum(counts, problem.unit) * self.radius)
        if 1.0 in self.powers:
            tops = np.maximum(tops, counts / counts[-1] * self.powers[1.0].value)
        profile, floor = concave_majorant(counts, np.maximum.accumulate(tops)), self._floor()

        def of_leaf(leaf: Norm) -> float:
            direct = self.powers.get(leaf.p) if isinstance(leaf, Power) else None
            from_floor = leaf.value(floor, problem.weights) if floor.any() else 0.0
            return max(leaf.value(*profile), from_floor, _root(direct) if direct else 0.0)

        bound = problem.norm.combine(of_leaf)
        self.on_bound(bound)
        return bound

    def content(self) -> dict[str, Any]:
        """The part of a certificate from which `verify` recomputes `bound()`."""
        groupings = {id(proof.groups): proof.groups for proof in self.proofs() if proof.groups is not None}
        keys = {"power": ("p", "scale"), "cover": ("high",), "rung": ("low", "high")}
        duals = [
            {"kind": proof.cost.kind}
            | {key: float(getattr(proof.cost, key)) for key in keys[proof.cost.kind]}
            | {"grouping": None if proof.groups is None else list(groupings).index(id(proof.groups))}
            | {"alpha": proof.alpha}
            for proof in self.proofs()
        ]
        return {"counts": self._counts(), "groupings": list(groupings.values()), "duals": duals}

    def _floor(self) -> Floats:
        """Distances that no solution undercuts. With only fixed sites to open, they are the solution's."""
        problem = self.problem
        alone = len(problem.fixed) == problem.k
        return problem.distances.nearest(problem.fixed)[1] if alone else problem.distances.closest[1]

    def _counts(self) -> Floats:
        """The values of l at which Top_l is bounded: the norm's own, and a grid for curved norms."""
        problem, total = self.problem, float(self.problem.weights.sum())
        own = [leaf.coarse(2000).counts for leaf in problem.norm.leaves() if isinstance(leaf, Ordered)]
        curved = len(own) < len(problem.norm.leaves())
        grid = np.geomspace(problem.unit, total, 200) if curved else np.array([problem.unit])
        counts = np.unique(np.concatenate([*own, grid]))
        return np.append(counts[counts < total], total)


def ladder_tops(rungs: list[Proof], counts: Floats) -> Floats:
    """The bound on Top_l for each l in `counts`. Above the last rung, Top_l is at least l times its end."""
    tops = counts * (rungs[-1].cost.high if rungs else 0.0)
    for rung in rungs:
        tops = np.minimum(tops, counts * rung.cost.low + rung.value)
    return tops


def _root(proof: Proof) -> float:
    return float(proof.cost.scale * proof.value ** (1 / proof.cost.p))
