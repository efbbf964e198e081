"""Prices of every site for given multipliers, block by block, so that a bound holds on the whole instance."""

from collections.abc import Sequence

import numpy as np

from lp.arrays import Floats, Ints
from pipeline.bound.evidence import Cost
from pipeline.distances.base import Distances
from pipeline.large.price_kernel import add_prices
from pipeline.runtime.clock import Clock
from pipeline.runtime.threads import parallel_map, slices


def site_prices(
    distances: Distances, costs: Sequence[Cost], alphas: Floats, weights: Floats, clock: Clock
) -> Floats | None:
    """(costs, sites) from (costs, clients) multipliers and weights. None if time runs out."""
    radii = np.max([cost.reach(alpha) for cost, alpha in zip(costs, alphas, strict=True)], axis=0)
    numbers = np.array([(-np.inf if c.kind == "cover" else c.low, c.high, c.p, c.scale) for c in costs])
    height, width = distances.tile

    def price(patch: tuple[Ints, Ints]) -> tuple[Ints, Floats]:
        rows, sites = patch
        prices = np.zeros((len(costs), len(sites)))
        for down in slices(len(rows), height):
            part = rows[down]
            own = np.take(alphas, part, axis=1), np.take(weights, part, axis=1)
            for across in slices(len(sites), width):
                if clock.expired():
                    return sites, prices
                block = distances.block(part, sites if width >= len(sites) else sites[across], radii[part])
                add_prices(block, *own, numbers, prices, across.start)
        return sites, prices

    totals = np.zeros((len(costs), distances.shape[1]))
    for sites, prices in parallel_map(price, distances.patches(radii)):
        if clock.expired():
            return None
        for total, row in zip(totals, prices, strict=True):
            total[sites] += row
    return totals
