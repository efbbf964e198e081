"""The transport LP: share clients among given centers, within their capacities."""

import numpy as np
from scipy import sparse

from lp.arrays import Floats, Ints
from lp.highs import LinearProgram, Outcome, solve_lp

_OPTIONS = 5  # centers that each client is given in a round; the tolls then tell which others it wants
_ROUNDS = 30
_OVERFLOW = 1e3  # times the dearest trip for each unit of load: what exceeding a capacity costs


def transport(costs: Floats, loads: Floats, room: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """(rows, columns, shares) and each center's toll for a unit of load. Infinite costs are barred.

    Every row needs a finite cost. If the capacities cannot be kept, some are exceeded.
    """
    (n, k), unit = costs.shape, loads.mean() or 1.0
    loads, room, tolls, chosen = loads / unit, room / unit, np.zeros(k), np.zeros(costs.shape, bool)
    finite = np.isfinite(costs)
    dearest = (np.where(finite, costs, 0).max(axis=1) / np.where(loads > 0, loads, np.inf)).max() or 1.0
    for _ in range(_ROUNDS):
        tolled = costs + loads[:, None] * tolls
        held = np.where(chosen, tolled, np.inf).min(axis=1)
        if not len(wanting := np.flatnonzero(tolled.min(axis=1) < held * (1 - 1e-9))):
            break
        chosen[wanting[:, None], np.argpartition(tolled[wanting], min(_OPTIONS, k) - 1)[:, :_OPTIONS]] = True
        rows, columns = np.nonzero(chosen & finite)
        each, size = np.arange(len(rows)), len(rows) + k
        entries = np.concatenate((np.ones(len(rows)), loads[rows], -np.ones(k)))
        places = (
            np.concatenate((rows, n + columns, n + np.arange(k))),
            np.concatenate((each, each, len(rows) + np.arange(k))),
        )
        program = LinearProgram(
            np.append(costs[rows, columns], np.full(k, _OVERFLOW * dearest)),
            sparse.csc_array((entries, places), shape=(n + k, size)),
            np.append(np.ones(n), np.full(k, -np.inf)),
            np.append(np.ones(n), room),
            np.zeros(size),
            np.full(size, np.inf),
            costs[rows, columns].mean() or None,
        )
        outcome, values, duals = solve_lp(program, lambda: False)
        if outcome is not Outcome.OPTIMAL:
            return np.arange(n), costs.argmin(axis=1), np.ones(n), np.zeros(k)
        tolls = np.maximum(-duals[n:], 0.0)
    used = values[: len(rows)] > 1e-12
    return rows[used], columns[used], values[: len(rows)][used], tolls / unit
