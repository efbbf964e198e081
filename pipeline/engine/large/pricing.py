"""Prices of every site for given multipliers, block by block, so that a bound holds on the whole instance."""

from collections.abc import Sequence

import numpy as np

from lp.arrays import Floats, Ints, sums_by
from pipeline.engine.bound.evidence import Cost
from pipeline.engine.large.price_kernel import add_prices
from pipeline.problem.distances.base import Distances
from pipeline.runtime.clock import Clock
from pipeline.runtime.threads import parallel_map, slices


def site_prices(
    distances: Distances,
    spreads: Floats,
    costs: Sequence[Cost],
    alphas: Floats,
    weights: Floats,
    clock: Clock,
) -> Floats | None:
    """(costs, sites) from (costs, rows) multipliers and weights. None if time runs out.

    With `spreads` as in `Balls`, the prices are upper bounds.
    """
    radii = np.stack([cost.reach(alpha) for cost, alpha in zip(costs, alphas, strict=True)]).max(axis=0)
    radii = np.where(radii < 0, radii, radii + spreads)
    numbers = np.array([(-np.inf if c.kind == "cover" else c.low, c.high, c.p, c.scale) for c in costs])
    height, width = distances.tile

    def price(patch: tuple[Ints, Ints]) -> tuple[Ints, Floats]:
        rows, sites = patch
        prices = np.zeros((len(costs), len(sites)))
        for down in slices(len(rows), height):
            part = rows[down]
            own = spreads[part], np.take(alphas, part, axis=1), np.take(weights, part, axis=1)
            for across in slices(len(sites), width):
                if clock.expired():
                    return sites, prices
                columns = sites if width >= len(sites) else sites[across]
                if found := distances.close_pairs(part, columns, radii[part]):
                    clients = part[found[0]]
                    for cost, alpha, weight, row in zip(costs, alphas, weights, prices, strict=True):
                        shares = weight[clients] * np.maximum(alpha[clients] - cost(found[2]), 0)
                        row[across] += sums_by(found[1], shares, len(columns))
                else:
                    block = distances.block(part, columns, radii[part] if distances.prunes else None)
                    add_prices(block, *own, numbers, prices, across.start)
        return sites, prices

    totals = np.zeros((len(costs), distances.shape[1]))
    for sites, prices in parallel_map(price, distances.patches(radii)):
        if clock.expired():
            return None
        for total, row in zip(totals, prices, strict=True):
            total[sites] += row
    return totals
