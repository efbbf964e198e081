"""Reduced-cost fixing and probing: drop what no solution that costs at most a cutoff can use."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lp.arrays import Bools, Floats, Ints
from lp.lagrangian import Dual, Relaxation
from lp.pairs import Pairs

Ascent = Callable[[Relaxation, Floats, int], Dual]
"""Improves multipliers for a relaxation, in at most that many steps."""

_PROBE_STEPS = 120
_MOST_PROBES = 1000  # with more sites left, probing each is slower than the MIP


def narrow(
    relaxation: Relaxation, alpha: Floats, cutoff: float, ascent: Ascent, stop: Callable[[], bool]
) -> tuple[Relaxation, Floats] | None:
    """A smaller instance with every solution that costs at most `cutoff`. None if there is none."""
    alive, probing = np.ones(relaxation.pairs.n_sites, bool), False
    while not stop():
        dual = ascent(relaxation, alpha, 10 * _PROBE_STEPS)
        if dual.bound > cutoff:
            return None
        alpha, before = dual.alpha, alive.sum() - len(relaxation.fixed)
        opening, closing = _penalties(relaxation, alpha)
        alive &= dual.bound + opening <= cutoff
        fixed = np.flatnonzero(dual.bound + closing > cutoff)
        pairs = _shortened(
            relaxation.pairs.of_sites(alive), alpha + (cutoff - dual.bound) / relaxation.weights, fixed
        )
        relaxation = replace(relaxation, pairs=pairs, fixed=fixed)
        if probing and len(fixed) < relaxation.k:
            for site in _doubtful(alive, fixed, opening, dual.y):
                if stop():
                    break
                if (
                    ascent(replace(relaxation, fixed=np.append(fixed, site)), alpha, _PROBE_STEPS).bound
                    > cutoff
                ):
                    alive[site] = False
            relaxation = replace(relaxation, pairs=pairs.of_sites(alive))
        if (np.isinf(relaxation.pairs.horizon) & (np.diff(relaxation.pairs.starts) == 0)).any():
            return None
        left = alive.sum() - len(fixed)
        if left >= 0.95 * before:
            if probing or left > _MOST_PROBES:
                break
            probing = True
    return relaxation, alpha


def _penalties(relaxation: Relaxation, alpha: Floats) -> tuple[Floats, Floats]:
    """How much the bound rises at least if each site is forced open, and if it is forced closed."""
    prices, fixed, k = relaxation.prices(alpha), relaxation.fixed, relaxation.k
    prices[fixed] = np.inf
    ranked = np.append(np.sort(prices)[::-1], 0.0)
    free = np.isfinite(prices)
    opening, closing = np.zeros(len(prices)), np.full(len(prices), np.inf)
    opening[free], closing[free] = ranked[k - 1] - prices[free], prices[free] - ranked[k]
    return np.maximum(opening, 0) * (1 - 1e-9), np.maximum(closing, 0) * (1 - 1e-9)


def _doubtful(alive: Bools, fixed: Ints, opening: Floats, y: Floats) -> Ints:
    sites = np.setdiff1d(np.flatnonzero(alive & (y < 0.7)), fixed)
    return sites[np.argsort(-opening[sites], kind="stable")]


def _shortened(pairs: Pairs, limits: Floats, fixed: Ints) -> Pairs:
    """No client pays more than its limit, nor more than for a fixed site."""
    return pairs.within(np.minimum(limits * (1 + 1e-9), pairs.least(fixed)))
