"""Turns proofs about a reduced problem into proofs about the whole one.

Any multipliers give a true bound once every site is priced. So each client takes its cell's multiplier,
and only the prices are computed anew. Multipliers fitted to a few sites make use of the gaps between
them, so several cautious variants of each proof are priced in the same pass.
"""

from dataclasses import dataclass, replace

import numpy as np

from lp.arrays import Ints, sums_by
from lp.lagrangian import bound_from_prices
from pipeline.engine.bound.evidence import Evidence, Proof
from pipeline.engine.large.cells import Cells
from pipeline.engine.large.pricing import site_prices
from pipeline.engine.large.reduced import Reduced
from pipeline.problem.distances.base import Balls, Distances
from pipeline.problem.neighbours import count_within
from pipeline.problem.problem import Solution
from pipeline.stages.journal import Run

_PRICING_WORK = 1.6e10  # pairs, each priced under one cost
_WORK_A_SECOND = 4e8  # a cautious rate, for fitting into a time limit
_COVER_FACTORS = (1.0, 0.99, 0.98, 0.965, 0.95, 0.93, 0.9, 0.86, 0.8)
_RUNG_FACTORS = (0.99, 0.955, 0.91)
_DAMPING = (1.0, 0.5, 0.2)
_THINNING = 0.012  # of a rung's height: sites this close share one price


@dataclass
class Lifter:
    """Adds to `evidence`. `cells` is None if the reduced problem has every client."""

    evidence: Evidence
    reduced: Reduced
    cells: Cells | None
    known: Solution
    run: Run

    def __post_init__(self) -> None:
        self.problem = self.evidence.problem
        self._pressure = np.zeros(self.problem.distances.shape[1])

    def lift(self, local: Evidence) -> Ints:
        """Returns sites that the reduced problem lacks, the highest priced first."""
        if local.cover:
            self._lift_cover(local.cover)
        powers = [self._damped(proof, share) for proof in local.powers.values() for share in self._dampings]
        if self.cells is None:
            rungs = [self._damped(proof, share) for proof in local.ladder for share in self._dampings]
        else:
            rungs = [self._lowered(proof, factor) for proof in local.ladder for factor in _RUNG_FACTORS]
        # Where every pair is visited anyway, one pass serves all.
        batches = [powers, rungs] if self.problem.distances.prunes else [powers + rungs]
        lifted = [
            proof for batch in batches if batch for proof in self._priced(batch, 1 / sum(map(bool, batches)))
        ]
        for proof in lifted:
            if proof.cost.kind == "power":
                self.evidence.add(proof)
        self.evidence.offer_ladder(
            self._best_ladder([proof for proof in lifted if proof.cost.kind == "rung"])
        )
        self.evidence.bound()  # tells the observer
        order = np.argsort(-self._pressure)[: len(self.reduced.sites)]
        return order[~np.isin(order, self.reduced.sites) & (self._pressure[order] > 0)]

    @property
    def _hurried(self) -> bool:
        """Pricing that runs out of time proves nothing, so with little time it is made coarser."""
        return _WORK_A_SECOND * self.run.clock.remaining() < _PRICING_WORK / 4

    @property
    def _dampings(self) -> tuple[float, ...]:
        return _DAMPING if self.cells is None else (1.0,)

    def _damped(self, proof: Proof, share: float) -> Proof:
        """Multipliers between the proof's and the costs that the known solution pays."""
        paid = np.minimum(proof.cost(self.known.values[self.reduced.clients]), proof.alpha)
        return replace(proof, alpha=paid + share * (proof.alpha - paid))

    @staticmethod
    def _lowered(proof: Proof, factor: float) -> Proof:
        return replace(
            proof, cost=replace(proof.cost, low=proof.cost.low * factor, high=proof.cost.high * factor)
        )

    def _lift_cover(self, proof: Proof) -> None:
        """The representatives alone are the witnesses."""
        problem, support = self.problem, np.flatnonzero(proof.alpha)
        alpha, rows = proof.alpha[support], self.reduced.clients[support]
        costs = [self._lowered(proof, factor).cost for factor in _COVER_FACTORS]
        alphas, ones = np.tile(alpha, (len(costs), 1)), np.ones((len(costs), len(rows)))
        witnesses = problem.distances.subset(rows, problem.distances.sites)
        prices = site_prices(witnesses, np.zeros(len(rows)), costs, alphas, ones, self.run.clock)
        if prices is None:
            return
        groups = np.full(len(problem.weights), -1)
        groups[rows] = np.arange(len(rows))
        for cost, row in zip(costs, prices, strict=True):
            bound = bound_from_prices(ones[0], alpha, row, problem.k, problem.fixed)
            self.evidence.add(Proof(cost, alpha, bound, groups))
        self._pressure += prices[0] / prices[0].max()

    def _priced(self, proofs: list[Proof], share: float) -> list[Proof]:
        problem, costs = self.problem, [proof.cost for proof in proofs]
        if self.run.clock.expired():
            return []
        height = float(np.median([cost.high for cost in costs]))
        if self._hurried:
            height = max(2 * height, float(np.average(self.known.values, weights=problem.weights)))
        site_groups, distances = problem.distances.thinned(_THINNING * height)
        if (plan := self._rows(distances, proofs, share)) is None:
            self.run.journal.warn("the lower bound is weak: pricing every site needs more effort or time")
            return []
        (groups, distances, spreads), row_cells = plan
        weights = sums_by(groups, problem.weights, len(row_cells))
        alphas = np.array([proof.alpha[row_cells] for proof in proofs])
        prices = site_prices(
            distances, spreads, costs, alphas, np.tile(weights, (len(costs), 1)), self.run.clock
        )
        if prices is None:
            return []
        lifted, grouping = [], None if self.cells is None else row_cells[groups]
        for proof, alpha, row in zip(proofs, alphas, prices, strict=True):
            bound = bound_from_prices(weights, alpha, row[site_groups], problem.k, problem.fixed)
            # Sums over a million clients round more than the margin for a few thousand rows allows.
            bound -= 8e-16 * len(problem.weights) * (alpha @ weights)
            lifted.append(Proof.of(problem, proof.cost, proof.alpha, bound, grouping))
        self._pressure += (prices / (prices.max(axis=1, keepdims=True) + 1e-300)).max(axis=0)[site_groups]
        return lifted

    def _rows(self, distances: Distances, proofs: list[Proof], share: float) -> tuple[Balls, Ints] | None:
        """The rows to price, and each one's cell: the clients if that is affordable, else balls of them."""
        (n, m), labels, clock = distances.shape, self.reduced.labels, self.run.clock
        most = _PRICING_WORK * self.run.options.effort
        allowed = share * min(most, _WORK_A_SECOND * clock.remaining())
        allowed /= 3 if self._hurried else 1
        budget = allowed / 6 if distances.convex and proofs[0].cost.kind == "power" else allowed / 1.5
        radii = np.stack([proof.cost.reach(proof.alpha) for proof in proofs]).max(axis=0)[labels]
        rows, sizes = int(np.count_nonzero(radii >= 0)), np.bincount(labels)
        work: float = m * rows * distances.pair_cost
        if distances.prunes:
            active = sum(int(sizes @ (proof.alpha > 0)) for proof in proofs) / max(rows, 1)
            work = count_within(distances, radii) * (distances.pair_cost + 0.3 * active)
        if self.cells is not None and work > 1.3 * budget and distances.prunes:
            self.cells.grow(int(n * budget / work), self.known, clock.share(0.3))
            chosen = self.cells.representatives()
            if balls := distances.balls(self.cells.labels, chosen, self.problem.weights):
                return balls, labels[chosen]
        if not clock.allows(work / (4 * _WORK_A_SECOND)) or work > 16 * share * most:
            return None
        return Balls(distances.rows, distances, np.zeros(n)), labels

    def _best_ladder(self, rungs: list[Proof]) -> list[Proof]:
        """From 0 upward, always the strongest rung that holds the next threshold."""
        terms = self.problem.norm.tangent(self.known.values, self.problem.weights)
        size = terms.factors @ terms.counts / terms.factors.sum() if len(terms.counts) else self.problem.unit
        ladder, reached = [], 0.0
        while options := [rung for rung in rungs if rung.cost.low <= reached < rung.cost.high]:
            ladder.append(max(options, key=lambda rung: size * rung.cost.low + rung.value))
            reached = ladder[-1].cost.high
        return ladder
