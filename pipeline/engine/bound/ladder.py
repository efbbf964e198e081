"""Bounds on Top-l sums: branch on the interval in which the l-th largest distance lies.

If it lies in [a, b), Top_l >= l * a + sum of w * (d - a) over the clients with d >= b. That loses only on
the clients within the interval, so the loss falls with the square of its width.
"""

from dataclasses import dataclass

import numpy as np

from lp.arrays import Floats, sums_by
from lp.pairs import Pairs
from pipeline.engine.bound.evidence import Cost, Proof
from pipeline.engine.bound.separable import Separable, distance_levels
from pipeline.problem.norms import Ordered
from pipeline.problem.problem import TOLERANCE, Problem, Solution
from pipeline.runtime.clock import Clock
from pipeline.runtime.threads import parallel_map
from sampling import top_sums

_LATER_STEPS = 600
_MOST_VISITS = 4  # ascents on a rung that cannot be split


@dataclass(frozen=True)
class Rung:
    proof: Proof
    y: Floats
    visits: int = 0
    settled: bool = False  # another ascent would not help

    @property
    def cost(self) -> Cost:
        return self.proof.cost


class Ladder:
    """Refines the rungs that hold down the Top terms of `terms`."""

    def __init__(
        self, problem: Problem, lists: Pairs, terms: Ordered, most_rungs: int, first_steps: int
    ) -> None:
        self._problem, self._lists, self._terms, self._most = problem, lists, terms, most_rungs
        self._first_steps = first_steps
        self._levels = distance_levels(lists)
        self.rungs: list[Rung] = []

    def proofs(self) -> list[Proof]:
        return [rung.proof for rung in self.rungs]

    def hints(self) -> list[Floats]:
        """The y of the rungs with the least bounds: near those, good solutions are likeliest."""
        counts, factors = self._terms.counts, self._terms.factors
        ranked = sorted(self.rungs, key=lambda rung: factors @ (counts * rung.cost.low + rung.proof.value))
        return [rung.y for rung in ranked[:4] if rung.y.any()]

    def raise_bound(self, known: Solution, work: float, clock: Clock) -> None:
        tops = top_sums(known.values, self._problem.weights, self._terms.counts)
        if not self.rungs:
            # From the mean of the top l on, l * t alone is as much as the known solution pays.
            above = self._levels[self._levels >= (mean := (tops / self._terms.counts).max())]
            cost = Cost("rung", 0.0, float(above[0] if len(above) else mean))
            self.rungs = [Rung(Proof(cost, np.zeros(len(known.values)), 0.0), np.zeros(self._lists.n_sites))]
        portion = work / 12
        while work > 0 and not clock.expired() and (chosen := self._weakest(tops)):
            parts = self._split(chosen[0])
            if len(parts) == 1:
                chosen = [rung for rung in chosen if len(self._split(rung)) == 1][:2]
                parts = chosen
            else:
                chosen = chosen[:1]
            outcomes = list(parallel_map(lambda part: self._ascend(part, known, tops, portion, clock), parts))
            kept = [rung for rung in self.rungs if not any(rung is other for other in chosen)]
            self.rungs = sorted([*kept, *(rung for rung, _ in outcomes)], key=lambda rung: rung.cost.low)
            work -= sum(spent for _, spent in outcomes)

    def _weakest(self, tops: Floats) -> list[Rung]:
        """The rungs that are lowest for some term and can still improve, the most promising first."""
        counts = self._terms.counts
        lines = np.array([counts * rung.cost.low + rung.proof.value for rung in self.rungs])
        shortfalls = self._terms.factors * np.maximum(tops * (1 - TOLERANCE) - lines.min(axis=0), 0)
        blame = sums_by(lines.argmin(axis=0), shortfalls, len(self.rungs))
        promise = [
            share * (rung.cost.high - rung.cost.low) / (1 + rung.visits) ** 2
            if len(self._split(rung)) > 1 or not rung.settled
            else 0.0
            for share, rung in zip(blame, self.rungs, strict=True)
        ]
        return [self.rungs[r] for r in np.argsort(promise, kind="stable")[::-1] if promise[r] > 0]

    def _split(self, rung: Rung) -> list[Rung]:
        """Two halves that meet at a distance that occurs, or the rung itself if there is none inside."""
        low, high = rung.cost.low, rung.cost.high
        inside = self._levels[
            np.searchsorted(self._levels, low, "right") : np.searchsorted(self._levels, high)
        ]
        if not len(inside) or len(self.rungs) >= self._most:
            return [rung]
        middle = float(inside[min(int(np.searchsorted(inside, (low + high) / 2)), len(inside) - 1)])
        alpha, shifted = rung.proof.alpha, np.maximum(rung.proof.alpha - (middle - low), 0)
        return [
            Rung(Proof(Cost("rung", low, middle), alpha, 0.0), rung.y),
            Rung(Proof(Cost("rung", middle, high), shifted, 0.0), rung.y),
        ]

    def _ascend(
        self, rung: Rung, known: Solution, tops: Floats, work: float, clock: Clock
    ) -> tuple[Rung, float]:
        paid = float(self._problem.weights @ rung.cost(known.values))
        goal = min(paid, float((tops - self._terms.counts * rung.cost.low).max()))
        if goal <= 0:
            return Rung(rung.proof, rung.y, rung.visits + 1, True), 1e5
        task = Separable.of(self._problem, self._lists, rung.cost, goal)
        dual = task.ascend(rung.proof.alpha, _LATER_STEPS if rung.visits else self._first_steps, work, clock)
        proof = task.proof(dual)
        settled = dual.stalled or rung.visits + 1 >= _MOST_VISITS
        return Rung(proof, dual.y, rung.visits + 1, settled), dual.work + 6.0 * len(self._lists.sites) + 3e5
