"""A program: solves model.mps with the PuLP solver named, within a time limit, and writes answer.json."""

import json
import os
import signal
import sys
import threading
from pathlib import Path
from typing import Any

import pulp

# These pass a gap of 0 on, or have that as their default. Others drop it as if it were not given.
_EXACT = (
    "COIN_CMD",
    "PULP_CBC_CMD",
    "GLPK_CMD",
    "SCIP_CMD",
    "SCIP_PY",
    "FSCIP_CMD",
    "HiGHS_CMD",
    "CPLEX_CMD",
    "CPLEX_PY",
)
_TINY_GAP = 1e-12  # which no interface takes for false


def answer(name: str, limit: float | None) -> dict[str, Any]:
    problem = pulp.LpProblem.fromMPS("model.mps")[1]
    trouble = ""
    try:
        solver = pulp.getSolver(name, msg=False, timeLimit=limit, gapRel=0 if name in _EXACT else _TINY_GAP)
    except TypeError:
        solver = pulp.getSolver(name, msg=False)  # the parent keeps the time
        trouble = "" if name in _EXACT else f"the solver {name} takes no gap, so its optimum may be only near"
    report = problem.solve(solver)
    if isinstance(report, int):  # PuLP 3
        found = problem.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible)
        ended = problem.sol_status == pulp.LpSolutionOptimal or report == pulp.LpStatusInfeasible
    else:
        found, ended = report.has_solution, report.status.name in ("Optimal", "Infeasible")
    values = {variable.name: variable.varValue or 0.0 for variable in problem.variables()} if found else {}
    return {"found": bool(found), "ended": bool(ended), "trouble": trouble, "values": values}


def _end_with_parent() -> None:
    os.read(0, 1)
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)


def main() -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    os.environ["TMPDIR"] = os.environ["TMP"] = os.getcwd()  # the parent removes what a killed solver leaves
    try:
        said = answer(sys.argv[1], max(1, int(0.8 * float(sys.argv[2]))) if sys.argv[2] else None)
    except Exception as error:
        said = {
            "found": False,
            "ended": False,
            "trouble": f"the solver {sys.argv[1]} failed: {error}"[:300],
            "values": {},
        }
    Path("draft.json").write_text(json.dumps(said))
    Path("draft.json").rename("answer.json")


if __name__ == "__main__":
    main()
