"""Top-l sums of (value, weight) pairs. A pair of weight 3 counts as three values."""

import numpy as np

from sampling.arrays import Floats


def top_values(values: Floats, weights: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """For each l in `counts`: the value at weight l from the top, and Top_l.

    Values past the total weight are 0. Only as many values are sorted as the largest l can reach.
    """
    needed = np.max(counts, initial=0.0) / weights.min() + 2
    if needed < len(values) / 2:
        largest = np.argpartition(values, -int(needed))[-int(needed) :]
        values, weights = values[largest], weights[largest]
    order = np.argsort(values)[::-1]
    values, weights = values[order], weights[order]
    mass = np.concatenate(([0.0], np.cumsum(weights)))
    total = np.concatenate(([0.0], np.cumsum(weights * values)))
    whole = np.searchsorted(mass[1:], counts)
    last = np.append(values, 0.0)[whole]
    return last, total[whole] + (counts - mass[whole]) * last


def top_sums(values: Floats, weights: Floats, counts: Floats) -> Floats:
    """Top_l for each l in `counts`: the sum of the largest values, up to l of positive weight."""
    return top_values(values, weights, counts)[1]


def concave_majorant(counts: Floats, sums: Floats) -> tuple[Floats, Floats]:
    """The (values, weights) whose Top_l is the least concave function above the points (count, sum).

    `counts` increase and `sums` do not decrease.
    """
    rises: list[float] = []
    widths: list[float] = []
    for rise, width in zip(np.diff(sums, prepend=0.0), np.diff(counts, prepend=0.0), strict=True):
        while rises and rises[-1] / widths[-1] <= rise / width:
            rise += rises.pop()
            width += widths.pop()
        rises.append(rise)
        widths.append(width)
    return np.array(rises) / widths, np.array(widths)
