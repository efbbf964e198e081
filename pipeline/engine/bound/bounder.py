"""Chooses the bounds that a norm needs, and shares the work among them."""

import numpy as np

from lp.arrays import Floats
from lp.pairs import Pairs
from pipeline.engine.bound.covering import Covering
from pipeline.engine.bound.evidence import Evidence
from pipeline.engine.bound.ladder import Ladder
from pipeline.engine.bound.separable import Separable, power_cost
from pipeline.problem.norms import Ordered, Power
from pipeline.problem.problem import Solution
from pipeline.runtime.clock import Clock

_STEPS = 2500  # an ascent has stalled long before
_MOST_TERMS = 64  # Top terms that steer the ladder; the bound itself counts them all


class Bounder:
    """Adds to `evidence`. A later call goes on where the last one stopped."""

    def __init__(
        self, evidence: Evidence, lists: Pairs, known: Solution, most_rungs: int, rung_steps: int
    ) -> None:
        self.evidence, self._lists, problem = evidence, lists, evidence.problem
        leaves = problem.norm.leaves()
        flat = [leaf.tangent(known.values, problem.weights) for leaf in leaves if not isinstance(leaf, Power)]
        # Each leaf gets an equal say in where the effort goes.
        terms = Ordered.mix(
            [(1 / (t.value(known.values, problem.weights) or 1.0), t) for t in flat or [Ordered()]]
        )
        self._powers = sorted(
            {leaf.p for leaf in leaves if isinstance(leaf, Power)} | ({1.0} if terms.slope else set())
        )
        self._covering = Covering(evidence, lists) if terms.peak else None
        self.ladder = (
            Ladder(problem, lists, terms.coarse(_MOST_TERMS), most_rungs, rung_steps)
            if len(terms.counts)
            else None
        )
        self._favoured: dict[float, Floats] = {}
        self._stalled: set[float] = set()

    def hints(self) -> list[Floats]:
        """For each relaxation, how often it opened each site."""
        return [*self._favoured.values(), *(self.ladder.hints() if self.ladder else [])]

    def raise_bound(self, known: Solution, work: float, clock: Clock) -> None:
        shares = len(self._powers) + bool(self._covering) + 3 * bool(self.ladder)
        left = shares
        for p in self._powers:
            self._raise_power(p, known, work / shares, clock.share(1 / left))
            left -= 1
        if self._covering:
            self._covering.raise_bound(float(known.values.max()), work / shares, clock.share(1 / left))
        if self.ladder:
            self.ladder.raise_bound(known, 3 * work / shares, clock)
            self.evidence.offer_ladder(self.ladder.proofs())

    def _raise_power(self, p: float, known: Solution, work: float, clock: Clock) -> None:
        problem, held = self.evidence.problem, self.evidence.powers.get(p)
        cost = held.cost if held else power_cost(p, known.values)
        paid = cost(known.values)
        task = Separable.of(problem, self._lists, cost, float(problem.weights @ paid))
        if p in self._stalled or (held and held.value > task.enough):
            return
        dual = task.ascend(held.alpha if held else np.array(paid), _STEPS, work, clock)
        self.evidence.add(task.proof(dual))
        self._favoured[p] = dual.y
        if dual.stalled:
            self._stalled.add(p)
