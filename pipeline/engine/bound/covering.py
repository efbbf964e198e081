"""Bounds on the largest distance: k sites cannot cover everyone, or all but the outliers, within a radius."""

import numpy as np

from lp.arrays import Floats, Ints
from lp.pairs import Pairs
from pipeline.engine.bound.costs import Cost, Grouping, Proof
from pipeline.engine.bound.dual import STINT, Dual
from pipeline.engine.jobs import Job
from pipeline.engine.level import Level
from pipeline.problem.distances.base import BLOCK
from pipeline.problem.problem import Problem
from pipeline.runtime.threads import slices

_FIRST_STRIDE = 0.03  # the bound is seldom much farther below a good solution
_PRECISION = (
    0.008,
    0.003,
    0.001,
)  # of the radius; each bisection stops here unless few distances are left to try
_HOPES = 3, 12, 60  # stints at the present pace that a radius may still need; each bisection has more
_MOST_DISTANCES = 100_000


def distinct_distances(lists: Pairs) -> Floats:
    """Those in the lists, or an even sample if they are very many, and 0."""
    return np.union1d(lists.costs[:: len(lists.costs) // _MOST_DISTANCES + 1], [0.0])


def witness_proof(problem: Problem, witnesses: Ints) -> list[Proof]:
    """More witnesses than free centers: below the radius at which a site serves two, one goes without."""
    distances, witnesses, rule = problem.distances, np.unique(witnesses), problem.rule
    if len(witnesses) <= problem.k - len(problem.fixed) or rule.outliers or rule.cover is not None:
        return []
    radius, least = rule.cutoff, np.full(distances.shape[1], np.inf)
    for part in slices(len(witnesses), BLOCK // distances.shape[1]):
        for row in distances.block(witnesses[part], distances.sites, np.full(part.stop - part.start, radius)):
            radius = min(radius, np.maximum(least, row).min(), row[problem.fixed].min(initial=np.inf))
            np.minimum(least, row, out=least)
    groups = np.full(distances.shape[0], -1, np.int8)
    groups[witnesses] = 0
    return (
        [Proof(Cost("cover", high=float(radius)), np.ones(1), 1.0, Grouping(groups))]
        if 0 < radius < np.inf
        else []
    )


class Covering:
    """Bisects on the radius. The multipliers of one radius start the next."""

    duals: list[Dual]

    def __init__(self, level: Level, before: "Covering | None", values: Floats) -> None:
        self._level, self._distances = level, distinct_distances(level.lists)
        self._spared = level.problem.rule.outliers
        self._proven: Dual | None = None
        self._tried = np.inf  # the best radius when the last bisection began
        self._failed, self._stride, self._round = np.inf, _FIRST_STRIDE, 0
        if before:
            last = before._proven or before.duals[0]
            self.duals = [last.moved(level, values, self._cost(min(last.cost.high, self._level.radius)))]
        else:
            alpha = np.zeros(len(values := level.best.solution.values))
            alpha[np.argsort(values)[-4 * level.problem.k :]] = 0.25
            self.duals = [Dual(level, self._cost(self._level.radius * (1 - _FIRST_STRIDE)), alpha)]

    def jobs(self) -> list[Job]:
        dual = self.duals[0]
        dual.goal = self._spared * 1.05 + self._level.problem.unit
        if dual.proof.value > self._spared * (1 + 1e-9):
            self._proven = dual
        elif dual.cost.high <= self._level.radius:
            missing = self._spared - dual.ascent.estimate
            if dual.open and (dual.steps < 3 * STINT or missing < _HOPES[min(self._round, 2)] * dual.pace):
                return [dual.stint]
            self._failed = min(self._failed, dual.cost.high)
        if (aim := self._aim()) is None:
            return []
        self.duals = [Dual(self._level, self._cost(aim), self._start(aim, dual))]
        self.duals[0].offsets = dual.offsets
        return self.jobs()

    def proofs(self) -> list[Proof]:
        return [
            dual.proof for dual in (self._proven, *self.duals) if dual and dual.proof.value > self._spared
        ][-1:]

    def hints(self) -> list[Floats]:
        return self.duals[0].hints()

    @property
    def young(self) -> bool:
        return self._round == 0

    def _start(self, radius: float, last: Dual) -> Floats:
        """Outliers need multipliers of 1, which an ascent that failed may still be far from."""
        if self._spared and last is not self._proven:
            return (self._level.best.solution.values >= radius).astype(float)
        return last.proof.alpha

    def _cost(self, radius: float) -> Cost:
        return Cost("count" if self._spared else "cover", high=radius, cap=self._level.problem.rule.cutoff)

    def _aim(self) -> float | None:
        """Ever farther below the best radius until one is proven; then between that and the least that
        failed."""
        low, radius = self._proven.cost.high if self._proven else 0.0, self._level.radius
        untried = np.append(self._distances[self._distances < radius], radius)
        while self._round < len(_HOPES):
            left = untried[(untried > low) & (untried < self._failed)]
            if len(left) and (
                len(left) <= 8
                or left[-1] == self._level.problem.rule.cutoff
                or left[-1] > left[0] * (1 + _PRECISION[self._round])
            ):
                aim = max(left[-1] * (1 - self._stride), (left[0] + left[-1]) / 2)
                if radius == self._level.problem.rule.cutoff and self._failed > radius:
                    return radius  # nothing was found below the cutoff, so perhaps there is nothing
                self._stride *= 1.5
                return float(left[min(np.searchsorted(left, aim), len(left) - 1)])
            self._round, self._failed, self._stride = self._round + 1, np.inf, 1.0
        if low < radius < self._tried:  # the search has found a smaller one
            self._round, self._tried = len(_HOPES) - 1, radius
            return self._aim()
        return None
