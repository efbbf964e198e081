"""A norm given as a Python function of a vector."""

import math
from collections.abc import Callable

import numpy as np

from lp.arrays import Floats
from pipeline.problem.norms import Norm, Ordered
from pipeline.runtime.errors import InputError, quote

_LONGEST = 10_000_000
_PROBES = 32  # finite differences in one tangent
_TOLERANCE = 1e-6


class Custom(Norm):
    """`function` sees one entry per unit of weight, largest first, so weights must be whole numbers."""

    def __init__(self, function: Callable[[Floats], float], weights: Floats) -> None:
        if (weights != np.round(weights)).any() or weights.sum() > _LONGEST:
            raise InputError(
                "norm: a function sees one entry per unit of weight, so the weights must be whole numbers"
                f" with a total of at most {_LONGEST:,}"
            )
        self._function, self._length = function, int(weights.sum())
        self._spot_check()

    def value(self, values: Floats, weights: Floats) -> float:
        return self._call(self._vector(values, weights))

    def tangent(self, values: Floats, weights: Floats) -> Ordered:
        """Raising the largest l entries keeps their order, and gives the sum of the first l rates."""
        vector = self._vector(values, weights)
        ends = np.unique(np.geomspace(1, self._length, _PROBES).round())
        step, base, ranks = 1e-6 * (vector[0] or 1.0), self._call(vector), np.arange(self._length)
        sums = np.array([self._call(vector + step * (ranks < end)) - base for end in ends]) / step
        rates = np.minimum.accumulate(np.maximum(np.diff(sums, prepend=0.0), 0) / np.diff(ends, prepend=0.0))
        return Ordered.of_steps(ends, rates, self._length) if rates.any() else Ordered(peak=1.0)

    def _vector(self, values: Floats, weights: Floats) -> Floats:
        """Entry l is Top_l - Top_(l-1): the l-th largest value, or a mean where a weight ends within it."""
        order = np.argsort(values)[::-1]
        values, weights = values[order], weights[order]
        if weights.sum() == self._length and (weights == np.round(weights)).all():
            return np.repeat(values, weights.astype(np.intp))
        ends, tops = np.append(0.0, np.cumsum(weights)), np.append(0.0, np.cumsum(weights * values))
        return np.maximum(np.diff(np.interp(np.arange(self._length + 1.0), ends, tops)), 0.0)

    def _call(self, vector: Floats) -> float:
        answer = self._function(vector.copy())
        try:
            value = float(answer)
        except (TypeError, ValueError):
            value = math.nan
        if not 0 <= value < math.inf:
            raise InputError(f"norm: the function returned {quote(answer)}, not a finite number from 0 up")
        return value

    def _spot_check(self) -> None:
        """Every bound rests on these properties, so a function that plainly lacks one is refused."""
        rng, f = np.random.default_rng(0), self._call
        for scale in (1e-3, 1.0, 1e3):
            u, v = scale * rng.random((2, self._length)) ** 3
            spike = scale * (np.arange(self._length) == 0)
            holds = {
                "positive": f(spike) > 0,
                "symmetric": math.isclose(f(u), f(rng.permutation(u)), rel_tol=_TOLERANCE),
                "homogeneous": math.isclose(f(3 * u), 3 * f(u), rel_tol=_TOLERANCE),
                "monotone": f(u) <= f(u + v) * (1 + _TOLERANCE),
                "convex": f(u + v) <= (f(u) + f(v)) * (1 + _TOLERANCE)
                and f(np.full_like(u, u.mean())) <= f(u) * (1 + _TOLERANCE),
            }
            for name, held in holds.items():
                if not held:
                    raise InputError(
                        f"norm: the function is not {name}, so it is not a monotone symmetric norm"
                    )
