"""The bound that a certificate proves, in plain code. It shares only distances and norms with the search.

docs/results.md gives the argument. Read this file beside it to trust a bound without trusting the solver.
"""

import math
from typing import Any

import numpy as np

from lp.arrays import Floats, Ints
from pipeline.problem.norms import Norm, Power
from pipeline.problem.problem import Problem

Dual = dict[str, Any]


def certified_bound(problem: Problem, certificate: dict[str, Any]) -> float:
    """Raises ValueError, or a lookup or type error, if the certificate is malformed."""
    weights, distances, duals = problem.weights, problem.distances, certificate["duals"]
    totals = _totals(problem, duals, [_multipliers(dual, certificate, len(weights)) for dual in duals])
    only_fixed = len(problem.fixed) == problem.k
    floor = (distances.nearest(problem.fixed) if only_fixed else distances.closest)[1]

    radius, roots, lines, covered = float(floor.max()), {1.0: 0.0}, [], 0.0
    for dual, total in sorted(zip(duals, totals, strict=True), key=lambda pair: pair[0].get("low", 0)):
        if dual["kind"] == "power":
            roots[dual["p"]] = max(roots.get(dual["p"], 0.0), dual["scale"] * total ** (1 / dual["p"]))
        elif dual["kind"] == "cover":
            radius = max(radius, dual["high"] if total > 0 else 0.0)
        elif dual["low"] <= covered:  # past a gap in the ladder, a rung shows nothing
            lines.append((dual["low"], total))
            covered = max(covered, dual["high"])

    def top(count: float) -> float:
        by_ladder = min([count * covered] + [count * low + total for low, total in lines])
        return float(max(by_ladder, min(count, weights.min()) * radius, count / weights.sum() * roots[1.0]))

    counts = sorted({min(float(count), weights.sum()) for count in certificate["counts"] if count > 0})
    profile = _least_vector(counts, [top(count) for count in counts])

    def of_leaf(leaf: Norm) -> float:
        root = roots.get(leaf.p, 0.0) if isinstance(leaf, Power) else 0.0
        return max(leaf.value(*profile), leaf.value(floor, weights), root)

    return problem.norm.combine(of_leaf)


def _multipliers(dual: Dual, certificate: dict[str, Any], size: int) -> Floats:
    alpha = np.array(dual["alpha"], float)
    if dual["grouping"] is not None:
        alpha = np.append(alpha, 0.0)[np.array(certificate["groupings"][dual["grouping"]])]
    keys = {"power": {"p", "scale"}, "cover": {"high"}, "rung": {"low", "high"}}[dual["kind"]]
    if set(dual) != {"kind", "grouping", "alpha", *keys}:
        raise ValueError(f"a {dual['kind']} dual has the wrong keys")
    numbers = [dual[key] for key in keys]
    if alpha.shape != (size,) or not all(0 <= x < 1e150 for x in (alpha.min(), alpha.max(), *numbers)):
        raise ValueError("a dual has the wrong length, or a number that is negative or not finite")
    if dual.get("p", 1) < 1 or dual.get("scale", 1) == 0 or dual.get("low", 0) > dual.get("high", math.inf):
        raise ValueError("a dual has an impossible cost")
    return alpha


def _cost(dual: Dual, distances: Floats) -> Floats:
    if dual["kind"] == "power":
        with np.errstate(over="ignore"):
            scaled = distances / dual["scale"]
            return scaled if dual["p"] == 1 else scaled ** dual["p"]
    return np.where(
        distances < dual["high"], 0.0, np.inf if dual["kind"] == "cover" else distances - dual["low"]
    )


def _reach(dual: Dual, alpha: Floats) -> Floats:
    """Beyond this distance the cost is above alpha, so the pair adds nothing to a price."""
    if dual["kind"] == "power":
        return np.where(alpha > 0, dual["scale"] * alpha ** (1 / dual["p"]), -1.0)
    return np.where(
        alpha > 0, np.maximum(dual["high"], alpha + dual["low"] if dual["kind"] == "rung" else 0), -1.0
    )


def _prices(problem: Problem, dual: Dual, alpha: Floats, weights: Floats) -> Floats:
    def paid(rows: Ints, block: Floats) -> Floats:
        shares = _cost(dual, block)
        np.subtract(alpha[rows, None], shares, out=shares)
        return weights[rows] @ np.maximum(shares, 0, out=shares)

    return problem.distances.sums_by_site(paid, _reach(dual, alpha) * (1 + 1e-9))


def _totals(problem: Problem, duals: list[Dual], alphas: list[Floats]) -> list[float]:
    """For each dual: sum of w * alpha, less the prices of the fixed and the dearest other sites."""
    totals = []
    for dual, alpha in zip(duals, alphas, strict=True):
        weights = np.ones(len(alpha)) if dual["kind"] == "cover" else problem.weights
        prices = _prices(problem, dual, alpha, weights)
        dearest = np.sort(np.delete(prices, problem.fixed))[::-1][: problem.k - len(problem.fixed)]
        earned, paid = math.fsum(weights * alpha), math.fsum([*prices[problem.fixed], *dearest])
        total = max(earned - paid - 1e-16 * len(alpha) * (earned + paid), 0.0)
        # With whole distances and weights, a total is a whole number of steps.
        whole = (
            dual.get("p") in (1, 2)
            if dual["kind"] == "power"
            else dual["kind"] == "rung" and dual["low"] % 1 == 0
        )
        step = dual["scale"] ** -dual["p"] if dual["kind"] == "power" and whole else 1.0
        totals.append(math.ceil(total / step) * step if whole and problem.integral else total)
    return totals


def _least_vector(counts: list[float], tops: list[float]) -> tuple[Floats, Floats]:
    """(values, weights) with the least Top_l sums that reach `tops`: their upper concave hull."""
    values, weights, at, height = [], [], 0.0, 0.0
    ends, heights = np.array(counts), np.array(tops)
    while len(ends):
        slopes = (heights - height) / (ends - at)
        best = len(slopes) - 1 - int(slopes[::-1].argmax())
        values.append(max(slopes[best], 0.0))
        weights.append(ends[best] - at)
        at, height, ends, heights = ends[best], heights[best], ends[best + 1 :], heights[best + 1 :]
    return np.array(values), np.array(weights)
