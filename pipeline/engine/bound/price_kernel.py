"""The kernel behind `pricing`."""

import numpy as np

from lp.arrays import Floats
from lp.jit import kernel


@kernel
def _linear(x: float, r: float, alpha: float, slope: float, high: float, rate: float, jump: float) -> float:
    """The concave envelope of (alpha - c)^+ on [x - r, x + r], at x. Its only inner corner is at `high`."""
    near, far = x - r, x + r
    first = max(alpha - slope * near - (rate * near + jump if near >= high else 0.0), 0.0)
    last = max(alpha - slope * far - (rate * far + jump if far >= high else 0.0), 0.0)
    end, offset = last if x >= high else first, abs(x - high)
    corner = end + (max(alpha - slope * high, 0.0) - end) * r / (r + offset + 1e-300)
    return max((first + last) / 2, corner if offset <= r else 0.0)


@kernel
def _curved(x: float, r: float, q: float, alpha: float, p: float) -> float:
    """For x^p, which lies above its tangent. No client pays more than alpha, whatever overflows."""
    slope = x if p == 2.0 else np.power(x, p - 1)
    margin, swing = alpha - slope * x, p * slope * r
    both = max(margin, 0.0) + q / 2 * max(swing - abs(margin), 0.0)
    return both if both < alpha and swing < np.inf else alpha


@kernel
def add_prices(
    block: Floats,
    lows: Floats,
    highs: Floats,
    spreads: Floats,
    scatter: Floats,
    alphas: Floats,
    weights: Floats,
    reach: Floats,
    costs: Floats,
    prices: Floats,
) -> None:
    """prices[d, i] += the sum over rows j of weights[j] * (alphas[j, d] - c_d(block[j, i]))^+, or more.

    costs[d] is a `Shape`, then p and the scale; nothing is paid beyond reach[j, d].
    `lows` and `highs` are each row's extremes. A row with a spread r
    stands for clients whose distances have at least the row's mean, within r of it, and with a standard
    deviation of at most `scatter` times r. They pay more than one at the mean only near the bend where
    payment ends, and near the step.
    """
    width = block.shape[1]
    flat, near, kept, paid = (
        np.zeros(len(costs)),
        np.empty(width, np.uint32),
        np.empty(width),
        np.empty(width),
    )
    for j in range(block.shape[0]):
        row, r, farthest, count = block[j], spreads[j], 0.0, 0
        for d in range(len(costs)):
            farthest = max(farthest, reach[j, d] + r)
        if lows[j] > farthest:
            continue
        for i in range(width):
            count += row[i] <= farthest
        if 3 * count > width:  # gathering would cost more than it saves
            count = width
            for i in range(width):
                kept[i] = row[i]
        else:
            count = 0
            for i in range(width):
                if row[i] <= farthest:
                    near[count], kept[count] = i, row[i]
                    count += 1
        for d in range(len(costs)):
            alpha, weight, limit = alphas[j, d], weights[j], reach[j, d] + r
            slope, high, rate, jump, p, scale = (
                costs[d, 0],
                costs[d, 1],
                costs[d, 2],
                costs[d, 3],
                costs[d, 4],
                costs[d, 5],
            )
            if alpha <= 0.0 or lows[j] > limit:
                continue
            if slope == 0.0 and highs[j] + r < high and highs[j] <= limit:
                flat[d] += weight * alpha
                continue
            if p != 1.0:
                for e in range(count):
                    paid[e] = (
                        _curved(kept[e] / scale, r / scale, scatter[j], alpha, p) if kept[e] <= limit else 0.0
                    )
            else:
                before = max(alpha - slope * high, 0.0) if high < np.inf else 0.0
                after = max(before - rate * high - jump, 0.0) if before > 0.0 else 0.0
                fall = slope + rate * (after > 0.0)
                bend = high + after / fall if after > 0.0 and fall else high if before > 0.0 else alpha / fall
                swing, steep = fall * scatter[j] / 2, 1 / (scatter[j] * r)
                for e in range(count):
                    x = kept[e]
                    share = max(alpha - slope * x - (rate * x + jump if x >= high else 0.0), 0.0)
                    paid[e] = share + swing * max(r - abs(x - bend), 0.0) if x <= limit else 0.0
                for e in range(count if r > 0.0 and lows[j] - r <= high <= highs[j] + r else 0):
                    x = kept[e]
                    short = (before - after) / (1 + ((x - high) * steep) ** 2) if 0 <= x - high <= r else 0.0
                    share = min(paid[e] + short, _linear(x, r, alpha, slope, high, rate, jump))
                    paid[e] = share if x <= limit else 0.0
            if count == width:
                for e in range(count):
                    prices[d, e] += weight * paid[e]
            else:
                for e in range(count):
                    prices[d, near[e]] += weight * paid[e]
    for d in range(len(costs)):
        for i in range(width):
            prices[d, i] += flat[d]
