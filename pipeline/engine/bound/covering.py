"""Bounds on the largest distance: k sites cannot cover everyone within some radius."""

import numpy as np

from lp.arrays import Floats, Ints
from lp.pairs import Pairs
from pipeline.engine.bound.evidence import Cost, Evidence, Proof
from pipeline.engine.bound.separable import Separable, distance_levels
from pipeline.problem.distances.base import BLOCK
from pipeline.problem.problem import Problem
from pipeline.runtime.clock import Clock
from pipeline.runtime.threads import slices

_STEPS = 3000
_FIRST_STRIDE = 0.92
_PRECISION = 0.002  # of the radius; bisection stops here unless few distances are left to try


def witness_proof(problem: Problem, witnesses: Ints, clock: Clock) -> Proof | None:
    """More witnesses than free centers: below the radius at which a site serves two, one goes without."""
    distances, witnesses = problem.distances, np.unique(witnesses)
    if len(witnesses) <= problem.k - len(problem.fixed):
        return None
    radius, least = np.inf, np.full(distances.shape[1], np.inf)
    for part in slices(len(witnesses), BLOCK // distances.shape[1]):
        if clock.expired():
            return None
        for row in distances.block(witnesses[part], distances.sites, np.full(part.stop - part.start, radius)):
            radius = min(radius, np.maximum(least, row).min(), row[problem.fixed].min(initial=np.inf))
            np.minimum(least, row, out=least)
    groups = np.full(distances.shape[0], -1)
    groups[witnesses] = 0
    return Proof(Cost("cover", high=float(radius)), np.ones(1), 1.0, groups) if 0 < radius < np.inf else None


class Covering:
    """Bisects on the radius. The multipliers of one radius start the next."""

    def __init__(self, evidence: Evidence, lists: Pairs) -> None:
        self._evidence, self._lists, self._levels = evidence, lists, distance_levels(lists)
        self._alpha: Floats | None = None
        self._failed, self._stride = np.inf, _FIRST_STRIDE

    def raise_bound(self, radius: float, work: float, clock: Clock) -> None:
        """`radius` is that of a known solution. It is tried first, since success there ends the search."""
        evidence, levels = self._evidence, np.union1d(self._levels, [radius])
        aim = radius
        while work > 0 and not clock.expired():
            untried = levels[(levels > evidence.radius) & (levels <= radius) & (levels < self._failed)]
            if not len(untried) or (len(untried) > 8 and untried[-1] < untried[0] * (1 + _PRECISION)):
                return
            # The bound is seldom more than a tenth below a good solution, so the bisection leans upward.
            aim = max(aim, (untried[0] + untried[-1]) / 2) if self._failed < np.inf else radius
            aim = untried[min(np.searchsorted(untried, aim), len(untried) - 1)]
            work -= self._try(float(aim), work / 3, clock)
            aim = self._stride * min(self._failed, radius)

    def _try(self, radius: float, work: float, clock: Clock) -> float:
        task = Separable.of(self._evidence.problem, self._lists, Cost("cover", high=radius), 0.0)
        if self._alpha is None:
            self._alpha = 0.5 / np.maximum(np.diff(task.relaxation.pairs.starts), 1)
        dual = task.ascend(self._alpha, _STEPS, work, clock)
        self._alpha = dual.alpha
        self._evidence.add(task.proof(dual))
        if dual.bound <= 0:
            # Where the relaxation is weak, as on random tables, short strides would never reach it.
            self._stride = self._stride**2 if self._failed < np.inf else self._stride
            self._failed = radius
        return dual.work + 10.0 * len(self._lists.sites)
