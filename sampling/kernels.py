"""The three O(n) steps of a sampling iteration."""

import numpy as np

from sampling.arrays import Floats, Ints
from sampling.jit import kernel


@kernel
def move_closer(distances: Floats, owners: Ints, column: Floats, slot: int) -> None:
    """Hand every client that is closer to the new center, at `column`, over to `slot`."""
    for j in range(len(distances)):
        if column[j] < distances[j]:
            distances[j] = column[j]
            owners[j] = slot


@kernel
def draw(distances: Floats, masses: Floats, shift: float, uniform: float) -> tuple[int, float]:
    """Pick j in proportion to masses[j] * (distances[j] - shift)^+.

    Returns j and the total of those weights; j is -1 when they all vanish.
    """
    total = 0.0
    for j in range(len(distances)):
        total += masses[j] * max(distances[j] - shift, 0.0)
    left = uniform * total
    chosen = -1
    if total > 0.0:
        for j in range(len(distances)):
            weight = masses[j] * max(distances[j] - shift, 0.0)
            if weight > 0.0:
                chosen = j
                left -= weight
                if left < 0.0:
                    break
    return chosen, total


@kernel
def top_sum(values: Floats, masses: Floats, count: float) -> float:
    """Top_count by weighted quickselect, in expected O(n). Overwrites both arrays."""
    size, total, state = len(values), 0.0, 1
    while size > 0:
        state = state * 48271 % 2147483647  # a fixed pivot rule is quadratic on sorted input
        pivot = values[state % size]
        mass_above = sum_above = mass_equal = 0.0
        for j in range(size):
            if values[j] > pivot:
                mass_above += masses[j]
                sum_above += masses[j] * values[j]
            elif values[j] == pivot:
                mass_equal += masses[j]
        upward = mass_above > count
        if not upward:
            if mass_above + mass_equal >= count:
                return total + sum_above + (count - mass_above) * pivot
            total += sum_above + mass_equal * pivot
            count -= mass_above + mass_equal
        kept = 0
        for j in range(size):
            if (values[j] > pivot) if upward else (values[j] < pivot):
                values[kept], masses[kept] = values[j], masses[j]
                kept += 1
        size = kept
    return total


def exceeds(distances: Floats, masses: Floats, count: float, limit: float) -> bool:
    """Whether Top_count(distances) > limit."""
    if count * np.max(distances) <= limit:
        return False
    return bool(top_sum(distances.copy(), masses.copy(), count) > limit)
