"""Reduced-cost fixing and probing: drop what no solution that costs at most a cutoff can use."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lp.arrays import Bools, Floats, Ints
from lp.lagrangian import Ascent, Relaxation
from lp.pairs import Pairs

Ascend = Callable[[Relaxation, Floats, int], Ascent]
"""Improves multipliers for a relaxation, in at most that many steps."""

_PROBE_STEPS = 120
_MOST_PROBES = 1000  # with more sites left, probing each is slower than the MIP


def narrow(
    relaxation: Relaxation, alpha: Floats, cutoff: float, ascent: Ascend, stop: Callable[[], bool]
) -> tuple[Relaxation, Floats] | None:
    """A smaller instance with every solution that costs at most `cutoff`. None if there is none."""
    alive, probing = np.ones(relaxation.pairs.n_sites, bool), False
    while not stop():
        dual = ascent(relaxation, alpha, 10 * _PROBE_STEPS)
        alpha, before = dual.alpha, alive.sum() - len(relaxation.fixed)
        if (reduced := reduce(dual, alive, cutoff)) is None:
            return None
        (relaxation, alive, opening), (fixed, pairs) = reduced, (reduced[0].fixed, reduced[0].pairs)
        if probing and len(fixed) < relaxation.k:
            for site in _doubtful(alive, fixed, opening, dual.y):
                if stop():
                    break
                if (
                    ascent(replace(relaxation, fixed=np.append(fixed, site)), alpha, _PROBE_STEPS).bound()
                    > cutoff
                ):
                    alive[site] = False
            relaxation = replace(relaxation, pairs=pairs.of_sites(alive))
        if strands(relaxation.pairs):
            return None
        left = alive.sum() - len(fixed)
        if left >= 0.95 * before:
            if probing or left > _MOST_PROBES:
                break
            probing = True
    return relaxation, alpha


def reduce(dual: Ascent, alive: Bools, cutoff: float) -> tuple[Relaxation, Bools, Floats] | None:
    """One round of fixing: what is left, its sites, and what opening each adds. None if nothing is left."""
    relaxation, bound = dual.relaxation, dual.bound()
    if bound > cutoff:
        return None
    opening, closing = _penalties(relaxation, dual.alpha)
    alive, fixed = alive & (bound + opening <= cutoff), np.flatnonzero(bound + closing > cutoff)
    limits = dual.alpha + (cutoff - bound) / relaxation.weights
    pairs = _shortened(relaxation.pairs.of_sites(alive), limits, fixed)
    return replace(relaxation, pairs=pairs, fixed=fixed), alive, opening


def strands(pairs: Pairs) -> bool:
    """Whether some client has no way to be served."""
    return bool((np.isinf(pairs.horizon) & (np.diff(pairs.starts) == 0)).any())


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
