"""The kernel behind `pricing`."""

import numpy as np

from lp.arrays import Floats
from lp.jit import kernel


@kernel
def add_prices(
    block: Floats, alphas: Floats, weights: Floats, costs: Floats, prices: Floats, start: int
) -> None:
    """prices[d, start + i] += the sum over rows j of weights[d, j] * (alphas[d, j] - c_d(block[j, i]))^+.

    costs[d] is (low, high, p, scale): c is (x / scale)^p if p is not 1, else x - low from `high` on.
    """
    for d in range(len(costs)):
        low, high, p, scale = costs[d, 0], costs[d, 1], costs[d, 2], costs[d, 3]
        out = prices[d, start : start + block.shape[1]]
        for j in range(block.shape[0]):
            alpha, weight, row = alphas[d, j], weights[d, j], block[j]
            if alpha <= 0.0:
                continue
            if p == 1.0:
                for i in range(len(row)):
                    out[i] += weight * max(alpha - (row[i] - low if row[i] >= high else 0.0), 0.0)
            elif p == 2.0:
                for i in range(len(row)):
                    out[i] += weight * max(alpha - (row[i] / scale) * (row[i] / scale), 0.0)
            else:
                reach = scale * alpha ** (1 / p) * (1 + 1e-9)
                for i in range(len(row)):
                    if row[i] < reach:
                        out[i] += weight * max(alpha - np.power(row[i] / scale, p), 0.0)
