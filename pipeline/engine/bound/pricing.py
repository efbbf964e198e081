"""Turns proofs about a level into proofs about the whole problem.

Any multipliers give a true bound once every site is priced. So each client takes its cell's multiplier,
and only the prices are computed anew. The dearest sites are those that the level should have had.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lp.arrays import Floats, Ints, sums_by
from lp.lagrangian import bound_from_prices
from pipeline.engine.bound.costs import Cost, Grouping, Proof
from pipeline.engine.bound.price_kernel import add_prices
from pipeline.engine.levels import Level
from pipeline.problem.capacity import FIT
from pipeline.problem.cells import Partition
from pipeline.problem.distances.base import Balls
from pipeline.problem.problem import Problem
from pipeline.runtime.threads import parallel_map

# Multipliers that were fitted to a few sites make use of the gaps between them, so more cautious ones are
# priced in the same pass: smaller radii, or multipliers nearer to what the best solution pays.
_RADII = (1.0, 0.995, 0.988, 0.98, 0.97, 0.955, 0.93, 0.9, 0.85)
_ROUGH = 2e-6  # of the multipliers' total: a matrix product may round otherwise for `verify`
_DAMPING = (1.0, 0.55, 0.25)


def site_prices(
    balls: Balls, costs: list[Cost], alphas: Floats, weights: Floats, limit: float, stop: Callable[[], bool]
) -> Floats:
    """(costs, sites), from (rows, costs) multipliers. They are upper bounds where the rows have spreads."""
    reach = np.minimum(
        np.column_stack([c.reach(alpha) for c, alpha in zip(costs, alphas.T, strict=True)]), limit
    )
    radii = reach.max(axis=1)
    spreads, numbers = (
        balls.spreads_within(radii),
        np.array([(*cost.shape, cost.p, cost.scale) for cost in costs]),
    )

    def add(rows: Ints, block: Floats, prices: Floats) -> None:
        add_prices(
            block,
            block.min(axis=1),
            block.max(axis=1),
            spreads[rows],
            alphas[rows],
            weights[rows],
            reach[rows],
            numbers,
            prices,
        )

    return balls.distances.sums_by_site(add, np.where(radii < 0, radii, radii + spreads), len(costs), stop)


def _packed_prices(problem: Problem, cost: Cost, alpha: Floats, stop: Callable[[], bool]) -> Floats:
    from lp.knapsacks import column_prices

    capacity, distances, prices = problem.capacity, problem.distances, np.zeros(problem.distances.shape[1])

    def price(patch: tuple[Ints, Ints]) -> None:
        rows, sites = patch
        if capacity and len(rows) and not stop():
            pay = (problem.weights[rows, None] * (alpha[rows, None] - cost(distances.block(rows, sites)))).T
            prices[sites] = column_prices(
                np.ascontiguousarray(pay), capacity.loads[rows], capacity.limits[sites] * FIT
            )

    list(parallel_map(price, distances.columns(cost.reach(alpha))))
    return prices * FIT


def lifted(
    problem: Problem, level: Level, proofs: list[Proof], fine: Partition | None, stop: Callable[[], bool]
) -> tuple[list[Proof], Floats]:
    """The best variant of each proof, and how dear each site is. `fine` refines the level's cells;
    without it, only covers are lifted."""
    found, pressure = list[Proof](), np.zeros(problem.distances.shape[1])
    covers, others = ([p for p in proofs if (p.cost.kind == "cover") == side] for side in (True, False))
    for batch in (covers, others if fine else []):
        if not batch:
            continue
        balls, cells, weights, grouping = (
            _rows(problem, level, fine) if fine and batch is others else _witnesses(problem, level)
        )
        variants = [
            (at, variant) for at, proof in enumerate(batch) for variant in _variants(problem, level, proof)
        ]
        alphas = np.column_stack([variant.alpha[cells] for _, variant in variants])
        costs = [variant.cost for _, variant in variants]
        if problem.capacity and batch is others:
            prices = np.array(
                [_packed_prices(problem, *each, stop) for each in zip(costs, alphas.T, strict=True)]
            )
        else:
            prices = site_prices(balls, costs, alphas, weights, problem.rule.limit, stop)
        if stop():
            return [], pressure
        best: dict[tuple[int, Cost], Proof] = {}
        for (at, variant), alpha, row in zip(variants, alphas.T, prices, strict=True):
            # Sums over a million clients round more than the margin for a few thousand rows allows.
            margin = (
                8e-16 * len(problem.weights) + _ROUGH * (problem.distances.rough is not problem.distances)
            ) * (alpha @ weights)
            bound = bound_from_prices(weights, alpha, row, problem.k, problem.fixed) - margin
            proof, key = Proof.of(problem, variant.cost, variant.alpha, bound, grouping), (at, variant.cost)
            best[key] = max(best.get(key, proof), proof, key=lambda candidate: candidate.value)
            np.maximum(pressure, row / (np.partition(row, -problem.k)[-problem.k] + 1e-300), out=pressure)
        found += best.values()
    return found, pressure


def _variants(problem: Problem, level: Level, proof: Proof) -> list[Proof]:
    cost = proof.cost
    if cost.kind == "cover" or (cost.kind == "count" and problem.rule.outliers):
        return [replace(proof, cost=replace(cost, high=cost.high * factor)) for factor in _RADII]
    if problem.distances.prunes:
        return [proof]
    paid = np.minimum(cost(level.best.solution.values), proof.alpha)
    return [replace(proof, alpha=paid + share * (proof.alpha - paid)) for share in _DAMPING]


def _witnesses(problem: Problem, level: Level) -> tuple[Balls, Ints, Floats, Grouping]:
    """What no k sites can do for some of the clients, they cannot do for all."""
    members, rough = level.partition.members, problem.distances.rough
    groups, cells = np.full(len(problem.weights), -1, np.int32), np.arange(len(members))
    groups[members] = cells
    return (
        Balls(cells, rough.subset(members, rough.sites), np.zeros(len(cells))),
        cells,
        np.ones(len(cells)),
        Grouping(groups),
    )


def _rows(problem: Problem, level: Level, fine: Partition) -> tuple[Balls, Ints, Floats, Grouping | None]:
    """The rows to price, each one's cell of the level, and its weight."""
    distances, labels = problem.distances, level.partition.labels
    balls = None if fine.members is distances.rows else distances.balls(*fine, problem.weights)
    if balls is None:
        exact = Balls(distances.rows, distances.rough, np.zeros(len(labels)))
        return exact, labels, problem.weights, None if labels is distances.rows else Grouping(labels)
    cells = labels[fine.members]
    return (
        balls,
        cells,
        sums_by(balls.groups, problem.weights, len(cells)),
        Grouping(cells[balls.groups], fine),
    )
