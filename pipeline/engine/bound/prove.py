"""Close the gap that the certificate leaves. The bounds from here rest on the solver's word."""

from itertools import count

import numpy as np
import pulp

from lp.arrays import Floats
from lp.models import at_least, distance_model, top_term
from lp.pairs import Pairs
from pipeline.engine.bound.evidence import Cost, Evidence
from pipeline.engine.bound.exact import (
    MOST_MIP_PAIRS,
    OBJECTIVE_SCALE,
    SOLVER_ERROR,
    affordable,
    least_total,
    solve_and_offer,
)
from pipeline.engine.bound.separable import Separable, distance_levels, power_cost
from pipeline.problem.neighbours import SMALL, neighbours
from pipeline.problem.norms import Maximum, Mix, Norm, Ordered
from pipeline.problem.problem import TOLERANCE, Best, Problem
from pipeline.problem.proxy import separable_power
from pipeline.stages.journal import Run


def prove(best: Best, evidence: Evidence, lists: Pairs, run: Run) -> float:
    """A lower bound, which meets the best cost if the proof ends in time.

    The solver's tolerances are relative to the cost at the start. If it finds a far lower objective,
    they may hide a better solution still, so the proof is repeated from there.
    """
    lists = _complete(best.problem, run) or lists
    shrinking = 0.25 ** (1 / (separable_power(best.problem.norm) or 1.0))
    while best.cost > 0:
        before, bound = best.cost, _prove_once(best, evidence, lists, run)
        if best.cost >= shrinking * before:
            return bound
    return 0.0


def _complete(problem: Problem, run: Run) -> Pairs | None:
    """Lists of all pairs, if affordable. On shorter ones the bound is true too, but may fall short.

    Reduced costs thin them out for a separable norm; for the others the MIP gets nearly all.
    """
    n, m = problem.distances.shape
    most = SMALL if separable_power(problem.norm) else MOST_MIP_PAIRS / 2
    return neighbours(problem, np.full(n, np.inf), run.clock) if n * m <= most else None


def _prove_once(best: Best, evidence: Evidence, lists: Pairs, run: Run) -> float:
    norm = best.problem.norm
    if p := separable_power(norm):
        return _prove_power(p, best, evidence, lists, run)
    if isinstance(norm, Ordered) and norm.is_max:
        return norm.peak * _prove_radius(best, evidence, lists, run)
    if isinstance(norm, Ordered) and len(norm.counts) == 1 and not norm.peak and not norm.slope:
        return float(norm.factors[0]) * _prove_top(norm, best, evidence, lists, run)
    if all(isinstance(leaf, Ordered) for leaf in norm.leaves()):
        return _prove_by_epigraph(best, lists, run)
    run.journal.warn("not proven: a MIP can express l_p alone and piecewise-linear norms, but not this norm")
    return 0.0


def _prove_power(p: float, best: Best, evidence: Evidence, lists: Pairs, run: Run) -> float:
    known, held = best.solution, evidence.powers.get(p)
    cost = power_cost(p, known.values)
    task = Separable.of(best.problem, lists, cost, float(best.problem.weights @ cost(known.values)))
    usable = held and held.groups is None and abs(p * np.log(held.cost.scale / cost.scale)) < 10
    alpha = held.alpha * (held.cost.scale / cost.scale) ** p if held and usable else cost(known.values)
    total = least_total(task, alpha, best, run)
    return float(known.cost * (total / task.goal) ** (1 / p))


def _prove_radius(best: Best, evidence: Evidence, lists: Pairs, run: Run) -> float:
    """Show that nothing covers everyone below the best radius, or find a better one and go again."""
    while (radius := float(best.solution.values.max())) > evidence.radius:
        below = radius * (1 - TOLERANCE / 2)  # equal distances may differ in their last digit
        task = Separable.of(best.problem, lists, Cost("cover", high=below), 0.0)
        alpha = 0.5 / np.maximum(np.diff(task.relaxation.pairs.starts), 1)
        if least_total(task, alpha, best, run) == np.inf:
            return below
        if best.solution.values.max() == radius:
            break
    return evidence.radius


def _prove_top(norm: Ordered, best: Best, evidence: Evidence, lists: Pairs, run: Run) -> float:
    """Go on with the ladder, solving the lowest rung exactly, and splitting it if that is not enough."""
    size, levels, zeros = float(norm.counts[0]), distance_levels(lists), np.zeros(len(lists.horizon))
    rungs = [(size * r.cost.low + r.value, r.cost.low, r.cost.high, r.alpha) for r in evidence.ladder]
    end = rungs[-1][2] if rungs else 0.0
    rungs.append((size * end, end, max(end, float(best.solution.values.max())) * (1 + 1e-9), zeros))
    while True:
        rungs.sort(key=lambda rung: -rung[0])
        top = best.cost / float(norm.factors[0])
        if not rungs or best.meets(rungs[-1][0] * norm.factors[0]):
            return top
        bound, low, high, alpha = rungs.pop()
        inside = levels[(levels > low) & (levels < high)]
        task = Separable.of(best.problem, lists, Cost("rung", low, high), top - size * low)
        # A wide rung that the known solution itself holds down cannot be closed, only split.
        hopeless = len(inside) and best.problem.weights @ task.cost(best.solution.values) <= task.enough
        bound = bound if hopeless else max(bound, size * low + least_total(task, alpha, best, run))
        if best.meets(bound * norm.factors[0]):
            continue
        if run.clock.expired() or not len(inside):
            return min([bound, *(rung[0] for rung in rungs)])
        middle = float(inside[len(inside) // 2])
        upper = max(bound, size * middle), middle, high, np.maximum(alpha - (middle - low), 0)
        rungs += [(bound, low, middle, alpha), upper]


def _prove_by_epigraph(best: Best, lists: Pairs, run: Run) -> float:
    """One MIP for the whole norm, with a variable for each maximum and a threshold for each Top term."""
    problem, known, names = best.problem, best.solution, (f"e{number}" for number in count())
    unit = float(known.values.max())
    pairs = lists.within(_farthest_affordable(best)).priced(lambda distances: distances / unit)
    terms = sum(len(leaf.counts) for leaf in problem.norm.leaves() if isinstance(leaf, Ordered))
    if not affordable(len(pairs.sites) + 2 * terms * len(problem.weights), run):
        return 0.0
    model, costs = distance_model(pairs, problem.k, problem.fixed)
    values = [at_least(model, [cost], next(names)) for cost in costs]

    def express(norm: Norm, scale: float) -> pulp.LpAffineExpression:
        if isinstance(norm, Mix):
            return pulp.lpSum(express(term, scale * factor) for factor, term in norm.terms)
        if isinstance(norm, Maximum):
            return 1.0 * at_least(model, [express(part, scale) for part in norm.parts], next(names))
        assert isinstance(norm, Ordered)
        total = pulp.lpDot((scale * norm.slope * problem.weights).tolist(), values)
        total += scale * norm.peak * at_least(model, values if norm.peak else [], next(names))
        for size, factor in zip(norm.counts.tolist(), norm.factors.tolist(), strict=True):
            total += scale * factor * top_term(model, values, problem.weights, size, next(names))
        return total

    # Rows are scaled to 100, not further: their tolerance is absolute too, but so is their rounding error.
    model.problem.setObjective(OBJECTIVE_SCALE / 100 * express(problem.norm, 100 * unit / known.cost))
    answer = solve_and_offer(model, best, run)
    if not answer.finished or answer.centers is None:
        return min((answer.bound - SOLVER_ERROR) * known.cost / OBJECTIVE_SCALE, best.cost)
    return min(problem.norm.value(lists.least(answer.centers), problem.weights), best.cost)


def _farthest_affordable(best: Best) -> Floats:
    """For each client, the distance at which it alone would cost more than the best solution."""
    weights, slots = np.unique(best.problem.weights, return_inverse=True)
    alone = np.array([best.problem.norm.value(np.ones(1), np.array([weight])) for weight in weights])
    return best.cost / alone[slots] * (1 + 1e-9)
