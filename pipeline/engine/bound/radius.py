"""The bound on the largest distance where every client counts: the covering game, at a radius that drifts
to where just k sites do. Bisection would throw away what the players have learnt, again and again."""

import numpy as np

from lp.arrays import Floats
from pipeline.engine.bound.costs import Cost, Proof
from pipeline.engine.bound.covering import distinct_distances
from pipeline.engine.bound.dual import JOB, STINT, Dual, relaxation
from pipeline.engine.jobs import Job
from pipeline.engine.level import Level

_DRIFT = 0.25  # the radius grows by this power of the surplus of sites: half the way, in the plane
_SPARE = 8.0  # over the rounds so far: the surplus that the mean strategy needs to prove anything
_YOUTH = 4 * STINT, 40 * STINT  # rounds before the game is judged; more while its proofs lag behind its aim
_LAG = 1.01
_SURPLUS = 0.7, 1.4  # the first rounds may guess anything
_SPACING = 1.15  # of the rounds, from one proof to the next: a proof costs about as much as twenty
_NOTABLE = 1e-3  # of the radius
_PATIENCE = 1.5  # the game ends when it has run so many times as long as it took to its last gain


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
        self._mark = 0.0  # the radius of that gain
        self.duals: list[Dual] = []

    def jobs(self) -> list[Job]:
        idle = self._game.rounds > _PATIENCE * self._gained + 10 * STINT
        return [] if self._proof.cost.high >= self._level.radius or idle else [self._advance]

    def proofs(self) -> list[Proof]:
        return [self._proof] if self._proof.value else []

    def hints(self) -> list[Floats]:
        return [self._game.y * self._level.problem.k] if self._game.rounds >= STINT else []

    @property
    def young(self) -> bool:
        return self._game.rounds - self._start < _YOUTH[self._lagging] and bool(self.jobs())

    def _advance(self, work: float) -> float:
        game, problem, spent, proven = self._game, self._level.problem, 0.0, self._proof.cost.high
        radius = self._level.radius
        radii = np.append(self._distances[(proven < self._distances) & (self._distances < radius)], radius)
        while spent < work and game.rounds < self._due:
            self._aim, before = min(max(self._aim, radii[0]), radii[-1]), game.rounds
            needed, used = game.play(float(self._aim), STINT, work)
            surplus = needed / max(problem.k - len(problem.fixed), 0.5) / (1 + _SPARE / (game.rounds + STINT))
            self._aim *= np.clip(surplus, *_SURPLUS) ** (_DRIFT * (game.rounds - before) / STINT)
            spent += used + JOB / 8
        if game.rounds >= self._due:
            self._due = _SPACING * game.rounds + STINT
            spent += self._prove(radii[: np.searchsorted(radii, _LAG**2 * self._aim) + 1])
        self._lagging = bool(self._aim > _LAG * max(radii[0], self._proof.cost.high))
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
                if cost.high > self._mark * (1 + _NOTABLE):
                    self._mark, self._gained = cost.high, self._game.rounds
                self._proof, radii = Proof(cost, alpha, value), radii[at + 1 :]
            else:
                radii = radii[:at]
            spent, at = spent + 1.2 * used + JOB, len(radii) // 2
        return spent
