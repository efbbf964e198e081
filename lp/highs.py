"""The calls into HiGHS."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from lp.arrays import Floats


class Outcome(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNFINISHED = auto()


@dataclass(frozen=True)
class LinearProgram:
    """Minimise cost @ v subject to row_lower <= matrix @ v <= row_upper and lower <= v <= upper."""

    cost: Floats
    matrix: sparse.csc_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats


def solve_lp(program: LinearProgram, stop: Callable[[], bool]) -> tuple[Outcome, Floats]:
    """Solve by simplex, which gives the same point at any thread count."""
    if not np.isfinite(program.cost).all():
        raise ValueError("LP costs must be finite; HiGHS would call any point optimal")
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = program.matrix.shape
    # The tolerances are absolute, so the costs must not depend on the user's units.
    model.col_cost_ = program.cost / (np.abs(program.cost).mean() or 1.0)
    model.col_lower_, model.col_upper_ = program.lower, program.upper
    model.row_lower_, model.row_upper_ = program.row_lower, program.row_upper
    model.a_matrix_.start_ = program.matrix.indptr
    model.a_matrix_.index_ = program.matrix.indices
    model.a_matrix_.value_ = program.matrix.data
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("solver", "simplex")
    highs.passModel(model)
    return run(highs, stop), np.array(highs.getSolution().col_value)


def run(highs: Any, stop: Callable[[], bool]) -> Outcome:
    """Run a loaded model until it ends or `stop()` is true. `stop` must not raise: HiGHS would crash."""

    def poll(event: Any) -> None:
        event.interrupt(stop())

    highs.cbSimplexInterrupt.subscribe(poll)
    highs.cbMipInterrupt.subscribe(poll)
    highs.run()
    status = highspy.HighsModelStatus
    # Every variable of our models is bounded in the improving direction, so "unbounded" cannot be meant.
    outcomes = {
        status.kOptimal: Outcome.OPTIMAL,
        status.kInfeasible: Outcome.INFEASIBLE,
        status.kUnboundedOrInfeasible: Outcome.INFEASIBLE,
    }
    return outcomes.get(highs.getModelStatus(), Outcome.UNFINISHED)
