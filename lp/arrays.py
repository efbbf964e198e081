"""Names for the array types in signatures, and a few things to do by label."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Int32s = NDArray[np.int32]
Bools = NDArray[np.bool_]


def sums_by(labels: Ints | Int32s, values: Floats, count: int = 0) -> Floats:
    """For each label, of at least `count`, the sum of its values. `bincount` gives integers if empty."""
    return np.bincount(labels, values, count).astype(float, copy=False)


def strips(size: int) -> list[slice]:
    """Rows of a square table, a few at a time: quicker than one by one, without a copy of it all."""
    return [slice(start, start + 128) for start in range(0, size, 128)]


def members(slots: Ints, count: int) -> list[Ints]:
    """The positions at which `slots` is 0, those at which it is 1, and so on."""
    short = slots.astype(np.min_scalar_type(count))  # numpy sorts 16 bits by radix, ten times as fast
    return np.split(np.argsort(short, kind="stable"), np.cumsum(np.bincount(slots, minlength=count))[:-1])


def ranks_within(labels: Ints) -> Ints:
    """For each entry, how many before it have the same label."""
    order, ranks = np.argsort(labels, kind="stable"), np.empty(len(labels), np.intp)
    ranks[order] = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
    return ranks
