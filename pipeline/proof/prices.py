"""Upper bounds on every site's price, written apart from the engine's so that each checks the other."""

import numpy as np

from lp.arrays import Floats, Ints, sums_by
from lp.jit import kernel
from pipeline.problem.distances.base import Balls
from pipeline.proof.duals import Dual


def prices(balls: Balls, duals: list[Dual], alphas: Floats, weights: Floats, limit: float) -> Floats:
    """(duals, sites): the sum of w * (alpha - c(d))^+, for (duals, rows) multipliers and weights."""
    reach = np.minimum([dual.reach(alpha) for dual, alpha in zip(duals, alphas, strict=True)], limit)
    spreads = balls.spreads_within(reach.max(axis=0))
    reach = np.where(reach < 0, -1.0, reach + spreads)

    def add(rows: Ints, block: Floats, sums: Floats) -> None:
        least, most = block.min(axis=1), block.max(axis=1)
        for dual, alpha, weight, own, row in zip(duals, alphas, weights, reach, sums, strict=True):
            if dual.kind == "curve":  # at the rim of a ball
                down, across = np.nonzero(block <= own[rows, None])
                at = rows[down]
                paid = alpha[at] - dual.cost(np.maximum(block[down, across] - spreads[at], 0.0))
                row += sums_by(across, weight[at] * np.maximum(paid, 0.0), len(row))
                continue
            # Past `high`, a count costs 1, which is at least alpha, and so is as good as infinite.
            cost = (
                dual.slope,
                dual.p,
                dual.scale,
                dual.high,
                dual.low if dual.kind == "rung" else -np.inf,
                dual.shortfall,
            )
            _add(block, least, most, rows, alpha, weight, spreads, balls.scatter, own, cost, row)

    return balls.distances.sums_by_site(add, reach.max(axis=0), len(duals))


@kernel
def _add(
    block: Floats,
    least: Floats,
    most: Floats,
    rows: Ints,
    alphas: Floats,
    weights: Floats,
    spreads: Floats,
    scatter: Floats,
    reach: Floats,
    cost: tuple[float, float, float, float, float, float],
    sums: Floats,
) -> None:
    """The members of a ball lie at x + s or farther, where s has mean 0, |s| <= r, and variance <= (q r)^2.

    By the range alone, they pay most if they sit at two points: its ends, or one end and just below `high`.
    By the variance, they pay what one at x would, and more in two ways only. At the bend where payment ends,
    a share q of them may sit at the range's ends; and Cantelli's inequality limits those short of `high`.
    """
    slope, p, scale, high, low, shortfall = cost
    everywhere, rate = 0.0, slope / scale
    for at in range(len(rows)):
        j, row = rows[at], block[at]
        alpha, weight, r, far = alphas[j], weights[j], spreads[j], reach[j]
        q = scatter[j]
        if least[at] > far:
            continue
        if slope == 0.0 and most[at] + r < high and most[at] <= far:
            everywhere += weight * alpha
        elif p != 1.0:
            for i in range(len(row)):
                if row[i] <= far:
                    x = row[i] / scale
                    steep = x if p == 2.0 else x ** (p - 1)
                    rest, swing = alpha - shortfall * steep * x, p * steep * r / scale if r > 0.0 else 0.0
                    share = max(rest, 0.0) + q / 2 * max(swing - abs(rest), 0.0)
                    sums[i] += weight * (share if share < alpha and swing < np.inf else alpha)
        elif r == 0.0:
            for i in range(len(row)):
                rest = alpha - shortfall * (rate * row[i] + (row[i] - low if row[i] >= high else 0.0))
                sums[i] += weight * rest if rest > 0.0 and row[i] <= far else 0.0
        else:
            top = max(alpha - shortfall * rate * high, 0.0) if high < np.inf else 0.0
            after = max(top - shortfall * (high - low), 0.0) if top > 0.0 else 0.0
            fall = shortfall * (rate + (after > 0.0))
            bend = high + after / fall if after > 0.0 else high if top > 0.0 else alpha / fall
            swing = fall * q / 2
            if most[at] + r < high or least[at] - r >= high:  # no member is near the step
                for i in range(len(row)):
                    x = row[i]
                    rest = max(alpha - shortfall * (rate * x + (x - low if x >= high else 0.0)), 0.0)
                    sums[i] += weight * (rest + swing * max(r - abs(x - bend), 0.0)) if x <= far else 0.0
                continue
            for i in range(len(row)):
                x, a, b = row[i], row[i] - r, row[i] + r
                left = max(alpha - shortfall * (rate * a + (a - low if a >= high else 0.0)), 0.0)
                right = max(alpha - shortfall * (rate * b + (b - low if b >= high else 0.0)), 0.0)
                end, length = (left, high - a) if x < high else (right, b - high)
                share = max((left + right) / 2, end + (top - end) * r / length if a <= high <= b else 0.0)
                rest = max(alpha - shortfall * (rate * x + (x - low if x >= high else 0.0)), 0.0)
                rest += swing * max(r - abs(x - bend), 0.0)
                rest += (top - after) / (1 + ((x - high) * (1 / (q * r))) ** 2) if a <= high <= x else 0.0
                sums[i] += weight * (rest if rest < share else share) if x <= far else 0.0
    for i in range(len(sums)):
        sums[i] += everywhere
