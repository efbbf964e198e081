"""Names for the array types in signatures, and the sum by label."""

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
