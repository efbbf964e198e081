"""The kernel behind `pricing`."""

import numpy as np

from lp.arrays import Floats
from lp.jit import kernel


@kernel
def add_prices(
    block: Floats, spreads: Floats, alphas: Floats, weights: Floats, costs: Floats, prices: Floats, start: int
) -> None:
    """prices[d, start + i] += the sum over rows j of weights[d, j] * (alphas[d, j] - c_d(block[j, i]))^+.

    costs[d] is (low, high, p, scale): c is (x / scale)^p if p is not 1, else x - low from `high` on.

    A row with a spread r is the mean of clients that lie within r of it. Their distances lie above the
    tangent at the mean, so the worst that they can do is to sit half at each end of [x - r, x + r].
    """
    for d in range(len(costs)):
        low, high, p, scale = costs[d, 0], costs[d, 1], costs[d, 2], costs[d, 3]
        out, shrink = prices[d, start : start + block.shape[1]], 1 / scale
        for j in range(block.shape[0]):
            alpha, half, row, r = alphas[d, j], weights[d, j] / 2, block[j], spreads[j]
            if alpha <= 0.0:
                continue
            if p == 1.0:
                free_below = high + r if high > 0.0 else 0.0
                for i in range(len(row)):
                    margin = alpha + low - row[i]
                    near, far = margin + r, margin - r
                    both = (near if near > 0.0 else 0.0) + (far if far > 0.0 else 0.0)
                    out[i] += half * (both if row[i] >= free_below else 2 * alpha)
            else:
                reach = scale * alpha ** (1 / p) * (1 + 1e-9) + r
                for i in range(len(row)):
                    if row[i] < reach:
                        x = row[i] * shrink
                        slope = x if p == 2.0 else np.power(x, p - 1)
                        margin, swing = alpha - slope * x, p * slope * r * shrink
                        # A high power overflows; no client can pay more than alpha.
                        both = max(margin + swing, 0.0) + max(margin - swing, 0.0)
                        out[i] += half * (both if both < 2 * alpha and swing < np.inf else 2 * alpha)
