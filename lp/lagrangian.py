"""The Lagrangian bound for a separable cost, and its ascent by the volume algorithm.

For any alpha, with prices p_i = sum_j w_j (alpha_j - c_ij)^+, every choice of k sites costs at least

    sum_j w_j alpha_j - (the prices of the fixed sites and of the dearest others, k in all).

No metric is needed. The ascent follows Barahona and Anbil (2000).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lp import volume
from lp.arrays import Floats, Ints
from lp.pairs import Pairs

_CHUNK = 5e7  # pairs visited between looks at the clock: under a tenth of a second
_FIRST_STEP = 0.1


@dataclass(frozen=True)
class Relaxation:
    """Minimise sum_j w_j c(j, nearest open site) over k sites, the fixed ones among them."""

    pairs: Pairs
    weights: Floats
    k: int
    fixed: Ints

    def prices(self, alpha: Floats) -> Floats:
        """p, for an alpha within the horizon."""
        prices = np.empty(self.pairs.n_sites)
        volume.price(self.pairs, self.weights, alpha, prices)
        return prices

    def bound(self, alpha: Floats) -> float:
        return bound_from_prices(self.weights, alpha, self.prices(alpha), self.k, self.fixed)


@dataclass(frozen=True)
class Dual:
    """Where an ascent ended."""

    alpha: Floats
    bound: float
    y: Floats  # how often each site was chosen lately: close to the LP's optimal y
    work: float  # pairs visited
    stalled: bool  # more steps would not help


def bound_from_prices(weights: Floats, alpha: Floats, prices: Floats, k: int, fixed: Ints) -> float:
    """The bound, less a margin for the rounding error of its sums. `prices` may be upper bounds."""
    others = np.delete(prices, fixed)
    paid = prices[fixed].sum() + np.sort(others)[len(others) - (k - len(fixed)) :].sum()
    earned = weights @ alpha
    return float(earned - paid - (len(alpha) + k + 16) * np.finfo(float).eps * (earned + paid))


def ascend(
    relaxation: Relaxation,
    alpha: Floats,
    stop: Callable[[], bool],
    *,
    target: float,
    enough: float,
    steps: int,
    work: float,
    patience: int = 20,
    fee: float = 0.0,
) -> Dual:
    """Improve `alpha` until the bound passes `enough`, or it stalls, or `steps` or `work` are spent.

    `target` sets the step length and should be a little above the best bound possible. The step shrinks
    after `patience` steps without gain. With a `fee`, the ascent opens any site whose price exceeds it,
    and is paid k fees back. That bound is weaker, but its scale is pinned, which covering needs.
    """
    pairs = relaxation.pairs
    alpha = np.clip(alpha, 0, pairs.horizon)
    is_fixed = np.zeros(pairs.n_sites, bool)
    is_fixed[relaxation.fixed] = True
    state = volume.State(
        alpha, np.zeros(len(alpha)), np.zeros(pairs.n_sites), np.array([-np.inf, _FIRST_STEP, 0.0])
    )
    goal = volume.Goal(
        relaxation.k - len(relaxation.fixed), float(fee), float(target), float(enough), patience
    )
    spent, finished = 0.0, False
    while steps > 0 and spent < work and not finished:
        taken, visited, finished = volume.climb(
            pairs, relaxation.weights, is_fixed, goal, state, steps, min(_CHUNK, float(work) - spent)
        )
        steps, spent = steps - taken, spent + visited
        if stop():
            break
    return Dual(alpha, relaxation.bound(alpha), state.y, spent, finished)
