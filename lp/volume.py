"""The kernels behind `lagrangian.ascend`."""

from typing import NamedTuple

import numpy as np

from lp.arrays import Bools, Floats
from lp.jit import kernel
from lp.pairs import Pairs

_BLEND = 0.1  # the most that one subgradient may count in the running average
_LAST_STEP = 1e-4  # a shorter step no longer changes the bound's leading digits
_LONGEST_STEP = 2.0  # Polyak's limit


class Goal(NamedTuple):
    free: int  # sites to open besides the fixed ones
    fee: float
    target: float
    enough: float
    patience: int


class State(NamedTuple):
    alpha: Floats  # the best so far
    direction: Floats  # averaged subgradient, per unit of weight
    y: Floats
    scalars: Floats  # the bound at alpha, the step factor, steps since the last gain


@kernel
def price(pairs: Pairs, weights: Floats, alpha: Floats, prices: Floats) -> int:
    """Fill in p_i = sum_j w_j (alpha_j - c_ij)^+. Returns the number of pairs visited."""
    starts, sites, costs = pairs.starts, pairs.sites, pairs.costs
    for i in range(len(prices)):
        prices[i] = 0.0
    visited = 0
    for j in range(len(alpha)):
        level, weight = alpha[j], weights[j]
        # Unsigned indices spare numba its test for negative ones.
        for e in range(np.uint64(starts[j]), np.uint64(starts[j + 1])):
            if costs[e] >= level:
                break
            prices[np.uint32(sites[e])] += weight * (level - costs[e])
            visited += 1
    return visited


@kernel
def _kth_largest(values: Floats, rank: int) -> float:
    """Hoare's selection. Reorders `values`; rank 0 is the largest."""
    low, high = 0, len(values) - 1
    while low < high:
        pivot, i, j = values[(low + high) // 2], low, high
        while i <= j:
            while values[i] > pivot:
                i += 1
            while values[j] < pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if rank <= j:
            high = j
        elif rank >= i:
            low = i
        else:
            break
    return values[rank]


@kernel
def _choose(prices: Floats, is_fixed: Bools, goal: Goal, chosen: Bools, scratch: Floats) -> float:
    """Mark the sites that the relaxation opens, and return what they cost it."""
    cut, ties = goal.fee, 0
    if goal.fee == 0.0:
        for i in range(len(prices)):
            scratch[i] = -1.0 if is_fixed[i] else prices[i]
        cut = _kth_largest(scratch, goal.free - 1) if goal.free else np.inf
        ties = goal.free
        for rank in range(goal.free):
            ties -= scratch[rank] > cut
    paid = goal.fee * goal.free
    for i in range(len(prices)):
        chosen[i] = is_fixed[i] or prices[i] > cut
        if not chosen[i] and ties > 0 and prices[i] == cut:
            chosen[i], ties = True, ties - 1
        if chosen[i]:
            paid += prices[i] - (0.0 if is_fixed[i] else goal.fee)
    return paid


@kernel
def climb(
    pairs: Pairs, weights: Floats, is_fixed: Bools, goal: Goal, state: State, steps: int, work: float
) -> tuple[int, float, bool]:
    """Take up to `steps` steps. Returns how many, the pairs visited, and whether the ascent is over."""
    alpha, direction, y, scalars = state
    n, m = len(alpha), len(y)
    trial, slack, metric = np.empty(n), np.empty(n), np.empty(n)
    prices, scratch, chosen = np.empty(m), np.empty(m), np.empty(m, np.bool_)
    visited = 0.0
    for step in range(steps):
        best, first = scalars[0], scalars[0] == -np.inf
        if best > goal.enough or best >= goal.target or scalars[1] < _LAST_STEP or visited >= work:
            return step, visited, visited < work

        # Clients in sparse regions have large multipliers and need long steps.
        earned = mass = length = 0.0
        for j in range(n):
            earned += weights[j] * alpha[j]
            mass += weights[j]
        floor = 0.2 * max(earned, 0.1 * goal.target) / mass
        for j in range(n):
            blocked = alpha[j] <= 0.0 if direction[j] < 0.0 else alpha[j] >= pairs.horizon[j]
            metric[j] = 0.0 if blocked else alpha[j] + floor
            length += weights[j] * metric[j] * direction[j] ** 2
        stride = scalars[1] * (goal.target - best) / length if length > 0.0 else 0.0
        value = 0.0
        for j in range(n):
            trial[j] = min(max(alpha[j] + stride * metric[j] * direction[j], 0.0), pairs.horizon[j])
            value += weights[j] * trial[j]
            slack[j] = 1.0

        visited += price(pairs, weights, trial, prices) + 12 * (n + m)
        value -= _choose(prices, is_fixed, goal, chosen, scratch)
        for i in range(m):
            if chosen[i]:
                for e in range(pairs.site_starts[i], pairs.site_starts[i + 1]):
                    j = pairs.clients[e]
                    slack[j] -= pairs.site_costs[e] < trial[j]
                visited += pairs.site_starts[i + 1] - pairs.site_starts[i]

        # Blend the new subgradient in by the share that makes the direction shortest.
        agree = fresh = 0.0
        for j in range(n):
            agree += weights[j] * metric[j] * slack[j] * direction[j]
            fresh += weights[j] * metric[j] * slack[j] ** 2
        spread = fresh - 2 * agree + length
        most = _BLEND * min(1.0, max(0.1, scalars[1] * 20))
        blend = min(max((length - agree) / spread, most / 10), most) if spread > 0.0 else most
        if first:
            blend = 1.0
        for j in range(n):
            direction[j] += blend * (slack[j] - direction[j])
        for i in range(m):
            y[i] += blend * (chosen[i] - y[i])

        if value > best:
            for j in range(n):
                alpha[j] = trial[j]
            scalars[0], scalars[2] = value, 0.0
            if agree >= 0.0:
                scalars[1] = min(1.1 * scalars[1], _LONGEST_STEP)
        else:
            scalars[2] += 1.0
            if scalars[2] >= goal.patience:
                scalars[1], scalars[2] = 0.66 * scalars[1], 0.0
    return steps, visited, False
