"""The bound on the largest distance where every client counts: the covering game, at a radius that drifts
to where just k sites do. Bisection would throw away what the players have learnt, again and again."""

import numpy as np

from lp.arrays import Floats
from pipeline.engine.bound.costs import Cost, Proof
from pipeline.engine.bound.covering import distinct_distances
from pipeline.engine.bound.dual import JOB, STINT, Dual, relaxation
from pipeline.engine.jobs import Job
from pipeline.engine.levels import Level

_DRIFT = (
    0.25  # the power of the surplus of sites by which the radius grows; in the plane 0.5 would be all of it
)
_SPARE = 8.0  # over the rounds so far: the surplus that the mean strategy needs to prove anything
_YOUTH = 10 * STINT
_PATIENCE = 2.0  # the game ends when it has run so many times as long as it took to its last gain


class Radius:
    def __init__(self, level: Level, before: "Radius | None") -> None:
        from lp.covers import Game

        self._level, self._distances, self._aim = level, distinct_distances(level.lists), np.inf
        self._game, self._lagging = Game(level.lists, level.problem.fixed), True
        if before:
            old, self._aim = before._level, before._aim
            self._game.resume(
                before._game, level.partition.labels[old.partition.members], level.stand_ins(old.sites)
            )
        self._proof = Proof(Cost("cover", high=0.0), np.empty(0), 0.0)
        self._gained = self._start = self._game.rounds  # the rounds of the last gain, and at first
        self._due = float(self._start + STINT)  # that of the next proof
        self.duals: list[Dual] = []

    def jobs(self) -> list[Job]:
        idle = self._game.rounds > _PATIENCE * self._gained + 3 * _YOUTH
        return [] if self._proof.cost.high >= self._radius or idle else [self._advance]

    def proofs(self) -> list[Proof]:
        return [self._proof] if self._proof.value else []

    def hints(self) -> list[Floats]:
        return [self._game.y * self._level.problem.k] if self._game.rounds >= STINT else []

    @property
    def young(self) -> bool:
        return self._game.rounds - self._start < _YOUTH * (4 if self._lagging else 0.4) and bool(self.jobs())

    @property
    def _radius(self) -> float:
        problem = self._level.problem
        return min(float(problem.finite(self._level.best.solution.values).max()), problem.rule.cutoff)

    def _advance(self, work: float) -> float:
        game, problem, spent, proven = self._game, self._level.problem, 0.0, self._proof.cost.high
        radii = np.append(
            self._distances[(proven < self._distances) & (self._distances < self._radius)], self._radius
        )
        while spent < work and game.rounds < self._due:
            self._aim, before = min(max(self._aim, radii[0]), radii[-1]), game.rounds
            needed, used = game.play(float(self._aim), STINT, work)
            surplus = needed / max(problem.k - len(problem.fixed), 0.5) / (1 + _SPARE / (game.rounds + STINT))
            self._aim *= np.clip(surplus, 0.7, 1.4) ** (_DRIFT * (game.rounds - before) / STINT)
            spent += used + JOB / 8
        if game.rounds >= self._due:
            self._due = 1.15 * game.rounds + STINT
            spent += self._prove(radii[: np.searchsorted(radii, 1.02 * self._aim) + 1])
        self._lagging = self._aim > 1.01 * max(radii[0], self._proof.cost.high)
        return spent + JOB

    def _prove(self, radii: Floats) -> float:
        """Keep about the largest of `radii` that the mean strategy proves. Returns the work."""
        level, problem, spent, at = self._level, self._level.problem, 0.0, 0
        while len(radii) and (
            len(radii) < 4 or radii[-1] > radii[0] * (1 + 0.5 / self._game.rounds) or not spent
        ):
            cost = Cost("cover", high=float(radii[at]), cap=problem.rule.cutoff)
            alpha, used = self._game.multipliers(cost.high)
            enough = alpha.sum() > problem.k - len(problem.fixed)
            if enough and (value := relaxation(problem, level.lists, cost).bound(alpha)) > 0:
                self._proof, self._gained, radii = (
                    Proof(cost, alpha, value),
                    self._game.rounds,
                    radii[at + 1 :],
                )
            else:
                radii = radii[:at]
            spent, at = spent + 1.2 * used + JOB, len(radii) // 2
        return spent
