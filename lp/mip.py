"""Solving a PuLP model, and reading only what the solver has really shown."""

import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pulp

from lp import highs
from lp.arrays import Ints

_POLL = 0.02  # seconds between looks at another solver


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
    return _by_other(
        model, next(name for name in installed_solvers() if name.lower() == solver.lower()), limit, stop
    )


def _by_other(model: Model, name: str, limit: float | None, stop: Callable[[], bool]) -> Answer:
    """In a process group of its own, since nothing else reaches a solver that PuLP has started."""
    with tempfile.TemporaryDirectory() as folder:
        model.problem.writeMPS(str(Path(folder, "model.mps")))
        command = [
            sys.executable,
            "-P",
            str(Path(__file__).with_name("other_solver.py")),
            name,
            str(limit or ""),
        ]
        quiet = subprocess.DEVNULL
        child = subprocess.Popen(
            command, cwd=folder, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True
        )
        try:
            while child.poll() is None and not stop():
                time.sleep(_POLL)
        finally:
            _end(child)
        if not (written := Path(folder, "answer.json")).exists():
            return Answer(None, False, trouble="" if stop() else f"the solver {name} ended without an answer")
        said = json.loads(written.read_text())
    for variable in model.problem.variables():
        variable.varValue = said["values"].get(variable.name, 0.0)
    # Some solvers report a time-out as optimal or infeasible, so nothing is believed once time is up.
    finished = said["ended"] and not said["trouble"] and not stop()
    return Answer(_centers(model) if said["found"] else None, finished, trouble=said["trouble"])


def _end(child: "subprocess.Popen[bytes]") -> None:
    with suppress(ProcessLookupError, PermissionError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(child.pid)], capture_output=True)
        else:
            os.killpg(child.pid, signal.SIGKILL)
    child.communicate()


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
