"""The (epsilon, delta) threshold set and budgets of the paper's Section 3.

They tighten the sampling factor to 35 (1 + epsilon)^3 (1 + delta)^2, at the price of far more vectors.
Pass them to `adaptive_sample` to study that algorithm; the pipeline itself uses `ThresholdSet`.
"""

import math
from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np

from sampling.arrays import Floats


def fine_positions(mass: float, delta: float) -> Floats:
    """POS: 1, then ceil((1 + delta) * l) after each l, up to `mass`."""
    if not delta > 0:
        raise ValueError(f"delta must be positive, not {delta}")
    positions = [1]
    while (following := max(math.ceil((1 + delta) * positions[-1]), positions[-1] + 1)) <= mass:
        positions.append(following)
    return np.array(positions, float)


def fine_budgets(positions: Floats, thresholds: Floats) -> Floats:
    """B_l = the sum over ranks r <= l of the threshold at the last position up to r."""
    earlier = np.cumsum(np.diff(positions) * thresholds[:-1])
    return np.concatenate(([0.0], earlier)) + thresholds


def fine_threshold_vectors(radius: float, mass: float, epsilon: float, delta: float) -> Iterator[Floats]:
    """Every non-increasing vector over POS on a geometric grid of ratio 1 + epsilon, lazily.

    `radius` is that of farthest-first. With f(1, 0, ...) = 1, one of the vectors lies between the l-th
    largest optimal distance o_l and max((1 + epsilon) * o_l, epsilon * OPT / mass) at every l.
    """
    if not 0 < epsilon <= 1:
        raise ValueError(f"epsilon must be in (0, 1], not {epsilon}")
    grid = [epsilon * radius / (4 * mass)]
    while grid[-1] < mass * radius:
        grid.append(grid[-1] * (1 + epsilon))
    return map(np.array, combinations_with_replacement(grid[::-1], len(fine_positions(mass, delta))))
