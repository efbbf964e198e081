"""Turns proofs about a reduced problem into proofs about the whole one.

Any multipliers give a true bound once every site is priced. So each client takes its cell's multiplier,
and only the prices are computed anew.
"""

from dataclasses import replace

import numpy as np

from lp.arrays import Floats, Ints
from lp.lagrangian import bound_from_prices
from pipeline.bound.evidence import Evidence, Proof
from pipeline.distances.base import Distances
from pipeline.journal import Run
from pipeline.large.cells import Cells
from pipeline.large.pricing import site_prices
from pipeline.large.reduced import Reduced
from pipeline.problem.neighbours import count_within
from pipeline.problem.problem import Problem, Solution

_PRICING_WORK = 2.5e10  # pairs, each priced under one cost
_WORK_A_SECOND = 1e9  # a cautious rate, for fitting into a time limit
_RADIUS_FACTORS = (1.0, 0.99, 0.98, 0.965, 0.95, 0.93, 0.9, 0.86, 0.8)
_DAMPING = (1.0, 0.5, 0.2)


def lift_cover(evidence: Evidence, reduced: Reduced, proof: Proof, run: Run) -> Ints:
    """The representatives alone are the witnesses. Sites left out may cover more, so smaller radii are tried.

    Returns the sites that would cover most.
    """
    problem, support = evidence.problem, np.flatnonzero(proof.alpha)
    alpha, rows = proof.alpha[support], reduced.clients[support]
    costs = [replace(proof.cost, high=proof.cost.high * factor) for factor in _RADIUS_FACTORS]
    alphas, ones = np.tile(alpha, (len(costs), 1)), np.ones((len(costs), len(rows)))
    prices = site_prices(
        problem.distances.subset(rows, problem.distances.sites), costs, alphas, ones, run.clock
    )
    if prices is None:
        return np.empty(0, np.intp)
    groups = np.full(len(problem.weights), -1)
    groups[rows] = np.arange(len(rows))
    for cost, row in zip(costs, prices, strict=True):
        evidence.add(
            Proof(cost, alpha, bound_from_prices(ones[0], alpha, row, problem.k, problem.fixed), groups)
        )
    return _dearest(prices[0], reduced)


def lift_totals(
    evidence: Evidence, reduced: Reduced, proofs: list[Proof], cells: Cells | None, known: Solution, run: Run
) -> Ints:
    """Power and rung proofs. Returns the sites with the highest prices."""
    problem, variants = evidence.problem, 1
    if cells is None:
        # Multipliers fitted to a shortlist overrate it. Some between them and the costs paid may do better.
        proofs, variants = [_damped(p, known, share) for p in proofs for share in _DAMPING], len(_DAMPING)
    plan = _within_budget(problem, reduced, proofs, cells, known, run)
    if plan is None:
        run.journal.warn("the lower bound is weak: pricing every site takes more effort or time than allowed")
        return np.empty(0, np.intp)
    distances, weights, row_cells, groups = plan
    alphas, costs = np.array([proof.alpha[row_cells] for proof in proofs]), [proof.cost for proof in proofs]
    prices = site_prices(distances, costs, alphas, np.tile(weights, (len(proofs), 1)), run.clock)
    if prices is None:
        return np.empty(0, np.intp)
    bounds = [
        bound_from_prices(weights, a, row, problem.k, problem.fixed)
        for a, row in zip(alphas, prices, strict=True)
    ]
    # Sums over a million clients round more than the margin for a few thousand rows allows.
    margins = 4e-16 * len(problem.weights) * (alphas @ weights)
    lifted = [
        Proof.of(problem, p.cost, p.alpha, b, groups) for p, b in zip(proofs, bounds - margins, strict=True)
    ]
    kept = [max(lifted[at : at + variants], key=lambda p: p.value) for at in range(0, len(lifted), variants)]
    for proof in kept:
        if proof.cost.kind == "power":
            evidence.add(proof)
    evidence.offer_ladder([proof for proof in kept if proof.cost.kind == "rung"])
    return _dearest(prices[::variants].sum(axis=0), reduced)


def _within_budget(
    problem: Problem, reduced: Reduced, proofs: list[Proof], cells: Cells | None, known: Solution, run: Run
) -> tuple[Distances, Floats, Ints, Ints | None] | None:
    """Rows to price, their weights and cells, and each client's cell.

    The rows are the clients if that is affordable, else small balls of clients, priced from their rims.
    """
    distances, (n, m) = problem.distances, problem.distances.shape
    budget = min(_PRICING_WORK * run.options.effort, _WORK_A_SECOND * run.clock.remaining())
    radii = np.max([proof.cost.reach(proof.alpha) for proof in proofs], axis=0)[reduced.labels]
    pairs = count_within(problem, radii) if distances.prunes else float(m) * np.count_nonzero(radii >= 0)
    active = sum(np.count_nonzero(proof.alpha[reduced.labels]) for proof in proofs) / max(
        (radii >= 0).sum(), 1
    )
    work = pairs * (distances.pair_cost + (0.3 * active if distances.prunes else 0.0))
    if cells is not None and work > 1.3 * budget and distances.prunes:
        cells.grow(int(n * budget / work), known)
        rows = cells.representatives()
        if found := distances.balls(rows):
            row_cells = reduced.labels[rows]
            return found[1], np.bincount(found[0], problem.weights, len(rows)), row_cells, row_cells[found[0]]
    if work > min(16 * budget, 2 * _WORK_A_SECOND * run.clock.remaining()):
        return None
    return distances, problem.weights, reduced.labels, None if cells is None else reduced.labels


def _damped(proof: Proof, known: Solution, share: float) -> Proof:
    paid = np.minimum(proof.cost(known.values), proof.alpha)
    return replace(proof, alpha=paid + share * (proof.alpha - paid))


def _dearest(prices: Floats, reduced: Reduced) -> Ints:
    order = np.argsort(-prices)[: len(reduced.sites)]
    return order[~np.isin(order, reduced.sites)]
