"""Tables of distances as people have them: condensed, triangular, or with rounding noise around 0."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.runtime.errors import InputError
from pipeline.runtime.limits import require_memory
from pipeline.runtime.threads import slices

Array = NDArray[Any]
_ULPS = 1e4  # of a typical entry: what a long sum of products can lose
_COARSEST = 1e-4  # but in single precision that would hide real negatives


def condensed_size(count: int) -> int | None:
    """n, if `count` is the number of pairs among n places."""
    root = math.isqrt(8 * count + 1)
    return (root + 1) // 2 if root**2 == 8 * count + 1 else None


def expanded(values: Array) -> Array:
    """The square table of scipy's `pdist` or R's `dist`."""
    if (size := condensed_size(len(values))) is None:
        raise InputError(
            "distances must be a list of rows: one for each client, with an entry for each site;"
            f" or condensed, but {len(values)} is not the number of pairs among any places"
        )
    require_memory(8.0 * size**2, f"the distances between {size:,} places")
    table, at = np.zeros((size, size), values.dtype), 0
    for row in range(size - 1):
        table[row, row + 1 :] = table[row + 1 :, row] = values[at : at + size - row - 1]
        at += size - row - 1
    return table


def is_triangle(table: Array) -> bool:
    """Whether one side of the diagonal is all NaN, and the other has none."""
    if len(table) < 3 or table.dtype.kind != "f" or np.isnan(table[0, -1]) == np.isnan(table[-1, 0]):
        return False
    upper = table if np.isnan(table[-1, 0]) else table.T
    return all(np.isnan(row[:at]).all() and not np.isnan(row[at + 1 :]).any() for at, row in enumerate(upper))


def mirrored(table: Array, choice: str | None) -> tuple[Array, list[str]]:
    """A square table with one side empty or all zero stands for its mirror image. Also gives the warning."""
    size = len(table)
    if table.shape != (size, size) or choice == "keep" or (np.nan_to_num(table.diagonal()) != 0).any():
        return table, []
    for upper in (table, table.T):
        zeros = size > 2 and upper[0].any() and not any(row[:at].any() for at, row in enumerate(upper))
        if zeros or (is_triangle(table) and np.isnan(upper[-1, 0])):
            require_memory(16.0 * size**2, "mirroring the triangle")
            half = np.triu(upper, 1)
            what = "all zero" if zeros else "empty"
            doubt = f"one triangle of the table is {what}, and was read as the other's mirror image"
            return half + half.T, [] if choice else [f"{doubt}; --triangle keep does not"]
    return table, []


def noise_of(table: Array, dtype: Any = None) -> float:
    """How far from 0 a zero may have drifted, given the table's scale and its float type."""
    dtype = dtype or table.dtype
    if dtype.kind != "f":
        return 0.0
    sample = np.abs(table[:: len(table) // 64 + 1][:, :4096].astype(float))
    sample, epsilon = sample[np.isfinite(sample) & (sample > 0)], float(np.finfo(dtype).eps)
    typical = float(np.quantile(sample, 0.75, method="lower")) if len(sample) else 0.0
    return min(typical * max(min(_ULPS * epsilon, _COARSEST), 4 * epsilon), 0.5)  # -1 is never noise


def denoised(table: Array, dtype: Any = None) -> Array:
    """Without noise below 0 or on a zero diagonal. A table that has none is not copied."""
    if not (noise := noise_of(table, dtype)):
        return table
    diagonal = table.diagonal() if table.shape[0] == table.shape[1] else np.zeros(1)
    blurred = diagonal.any() and bool((np.abs(diagonal) <= noise).all())
    if not blurred and not any(
        (table[part] < 0).any() for part in slices(len(table), 2**22 // table.shape[1])
    ):
        return table
    require_memory(2.0 * table.nbytes, "clearing the table of rounding noise")
    table = np.where((table < 0) & (table >= -noise), 0, table)
    if blurred:
        np.fill_diagonal(table, 0)
    return table
