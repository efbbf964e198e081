"""Exact answers for one separable cost: fixing and probing first, then a MIP on what is left."""

from dataclasses import replace

import numpy as np
import pulp

from lp.arrays import Floats
from lp.fixing import narrow
from lp.lagrangian import Dual, Relaxation
from lp.mip import Answer, Model, solve_mip
from lp.models import cover_model, distance_model
from pipeline.engine.bound.separable import Separable
from pipeline.problem.problem import Best
from pipeline.stages.journal import Run

OBJECTIVE_SCALE = 1e6  # the solver's tolerances are absolute, so the goal is scaled to this
SOLVER_ERROR = 0.1  # at that scale, taken off the bound of an unfinished search
MOST_MIP_PAIRS = 500_000
_PAIRS_A_SECOND = 40_000  # building a model cannot be interrupted


def least_total(task: Separable, alpha: Floats, best: Best, run: Run) -> float:
    """A bound on the task's total cost: its goal if no solution is below that, else the exact minimum.

    It is less if time runs out. A cover's goal is infinite. What is found is offered to `best`.
    """
    covering = task.cost.kind == "cover"
    goal = np.inf if covering else task.goal

    def ascent(relaxation: Relaxation, start: Floats, steps: int) -> Dual:
        return replace(task, relaxation=relaxation).ascend(start, steps, np.inf, run.clock, patience=10)

    narrowed = narrow(task.relaxation, alpha, task.enough, ascent, run.clock.expired)
    if narrowed is None:
        return goal
    relaxation, floor = narrowed[0], max(narrowed[0].bound(narrowed[1]), 0.0)
    if not affordable(len(relaxation.pairs.sites) / (8 if covering else 1), run):
        return 0.0 if covering else min(floor, goal)
    scale = 1.0 if covering else OBJECTIVE_SCALE / goal
    model = _cover(relaxation) if covering else _total(relaxation, scale, task.enough)
    answer = solve_and_offer(model, best, run)
    if not answer.finished:
        return 0.0 if covering else min(max(floor, (answer.bound - SOLVER_ERROR) / scale), goal)
    if answer.centers is None:
        return goal
    total = float(relaxation.weights @ relaxation.pairs.least(answer.centers))
    return total if total <= task.enough else goal


def affordable(pairs: float, run: Run) -> bool:
    if pairs > MOST_MIP_PAIRS:
        run.journal.warn(
            f"not proven: the MIP would have {pairs:,.0f} pairs, and the limit is {MOST_MIP_PAIRS:,}"
        )
    return pairs <= MOST_MIP_PAIRS and run.clock.allows(2 * pairs / _PAIRS_A_SECOND)


def solve_and_offer(model: Model, best: Best, run: Run) -> Answer:
    answer = solve_mip(model, run.options.solver, run.clock.remaining(), run.clock.expired)
    if answer.centers is not None:
        best.offer(best.problem.evaluate(best.problem.filled(answer.centers)))
    return answer


def _cover(relaxation: Relaxation) -> Model:
    pairs = relaxation.pairs
    lists = np.split(pairs.sites, pairs.starts[1:-1])
    needed = [sites for sites, horizon in zip(lists, pairs.horizon, strict=True) if horizon == np.inf]
    return cover_model(needed or [np.arange(pairs.n_sites, dtype=np.int32)], relaxation.k, relaxation.fixed)


def _total(relaxation: Relaxation, scale: float, cutoff: float) -> Model:
    model, costs = distance_model(relaxation.pairs, relaxation.k, relaxation.fixed)
    terms = zip((relaxation.weights * scale).tolist(), costs, strict=True)
    model.problem.setObjective(pulp.lpSum(weight * cost for weight, cost in terms))
    return replace(model, cutoff=cutoff * scale)
