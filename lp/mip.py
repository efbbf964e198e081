"""Solving a PuLP model, and reading only what the solver has really shown."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pulp

from lp import highs
from lp.arrays import Ints


@dataclass(frozen=True)
class Model:
    problem: pulp.LpProblem
    opens: dict[int, pulp.LpVariable]
    cutoff: float = math.inf  # solutions that cost more are of no interest


@dataclass(frozen=True)
class Answer:
    centers: Ints | None  # the best solution found
    finished: bool  # no solution below the cutoff is better than that, or none exists
    bound: float = -math.inf  # on the objective of the solutions below the cutoff
    trouble: str = ""  # why the solver's word cannot be taken


def installed_solvers() -> list[str]:
    return list(pulp.listSolvers(onlyAvailable=True))


def solve_mip(model: Model, solver: str | None, seconds: float, stop: Callable[[], bool]) -> Answer:
    """Solve to a gap of 0, by HiGHS unless another installed solver is named."""
    if stop():
        return Answer(None, False)
    limit = None if seconds == math.inf else seconds
    if solver is None or solver.lower() == "highs":
        return _by_highs(model, limit, stop)
    name = next(name for name in installed_solvers() if name.lower() == solver.lower())
    report = model.problem.solve(pulp.getSolver(name, msg=False, timeLimit=limit, gapRel=0))
    if isinstance(report, int):  # PuLP 3
        status = model.problem.sol_status
        found = status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible)
        ended = status == pulp.LpSolutionOptimal or report == pulp.LpStatusInfeasible
    else:
        found, ended = report.has_solution, report.status.name in ("Optimal", "Infeasible")
    # Some solvers report a time-out as optimal or infeasible, so nothing is believed once time is up.
    return Answer(_centers(model) if found else None, ended and not stop())


def _by_highs(model: Model, limit: float | None, stop: Callable[[], bool]) -> Answer:
    outcomes: list[highs.Outcome] = []

    class Interruptible(pulp.HiGHS):
        def callSolver(self, problem: pulp.LpProblem, **_: object) -> None:
            problem.solverModel.changeObjectiveOffset(0.0)  # PuLP 4 passes the constant on; PuLP 3 does not
            if model.cutoff < math.inf:
                problem.solverModel.setOptionValue("objective_bound", model.cutoff - constant)
            outcomes.append(highs.run(problem.solverModel, stop))

    constant = model.problem.objective.constant
    model.problem.solve(
        Interruptible(msg=False, gapRel=0, gapAbs=0, timeLimit=limit, mip_feasibility_tolerance=1e-9)
    )
    info = model.problem.solverModel.getInfo()
    found = outcomes[0] is not highs.Outcome.INFEASIBLE and info.primal_solution_status == 2
    bound = info.mip_dual_bound + constant if info.valid and info.mip_node_count > 0 else -math.inf
    finished = outcomes[0] is not highs.Outcome.UNFINISHED
    return Answer(_centers(model) if found else None, finished, bound if math.isfinite(bound) else -math.inf)


def _centers(model: Model) -> Ints:
    return np.array([site for site, opened in model.opens.items() if (opened.varValue or 0) > 0.5], np.intp)
