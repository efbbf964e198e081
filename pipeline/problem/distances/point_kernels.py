"""Distances between placed points. Every route adds the axes in one order, so all agree to the bit."""

import numpy as np

from lp.arrays import Floats, Ints
from lp.jit import kernel

_WIDTH = 256  # points of one strip, held axis by axis so that the inner loops vectorise


@kernel
def fill(left: Floats, rows: Ints, right: Floats, columns: Ints, order: float, out: Floats) -> None:
    """out[r, c] = the L_order distance from left[rows[r]] to right[columns[c]]."""
    axes = left.shape[1]
    strip, total = np.empty((axes, _WIDTH)), np.empty(_WIDTH)
    for start in range(0, len(columns), _WIDTH):
        width = min(_WIDTH, len(columns) - start)
        for c in range(width):
            point = columns[start + c]
            for axis in range(axes):
                strip[axis, c] = right[point, axis]
        for r in range(len(rows)):
            for c in range(width):
                total[c] = 0.0
            for axis in range(axes):
                x = left[rows[r], axis]
                if order == 2.0:
                    for c in range(width):
                        total[c] += (x - strip[axis, c]) * (x - strip[axis, c])
                elif order == 1.0:
                    for c in range(width):
                        total[c] += abs(x - strip[axis, c])
                else:
                    for c in range(width):
                        total[c] = max(total[c], abs(x - strip[axis, c]))
            target = out[r, start : start + width]
            if order == 2.0:
                for c in range(width):
                    target[c] = np.sqrt(total[c])
            else:
                for c in range(width):
                    target[c] = total[c]


@kernel
def paired(left: Floats, rows: Ints, right: Floats, columns: Ints, order: float) -> Floats:
    """The distance from left[rows[e]] to right[columns[e]] for each e."""
    out = np.empty(len(rows))
    for e in range(len(rows)):
        total = 0.0
        for axis in range(left.shape[1]):
            step = abs(left[rows[e], axis] - right[columns[e], axis])
            total = (
                total + step * step if order == 2.0 else total + step if order == 1.0 else max(total, step)
            )
        out[e] = np.sqrt(total) if order == 2.0 else total
    return out


@kernel
def near_box(points: Floats, columns: Ints, low: Floats, high: Floats, order: float, reach: float) -> Ints:
    """Those of `columns` whose point lies within `reach` of the box."""
    kept, count = np.empty(len(columns), np.intp), 0
    for point in columns:
        total = 0.0
        for axis in range(points.shape[1]):
            step = max(low[axis] - points[point, axis], points[point, axis] - high[axis], 0.0)
            total = (
                total + step * step if order == 2.0 else total + step if order == 1.0 else max(total, step)
            )
        kept[count] = point
        count += total <= (reach * reach if order == 2.0 else reach)
    return kept[:count]
