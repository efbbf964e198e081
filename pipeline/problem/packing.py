"""Assigns clients to given centers within the capacities."""

import numpy as np

from lp.arrays import Floats, Ints, sums_by
from lp.jit import kernel
from lp.transport import transport
from pipeline.problem.capacity import FIT, Capacity

_MOST_ROWS = 6000  # of the transport LP; of more clients, a sample sets the tolls
_SAMPLE = 2500
_ROUNDS = 400  # of the auction, whose steps grow from a thousandth of a typical cost to many times that
_SPARE = 1 - 1e-9  # of each capacity that the LP is offered, if its tolerance took it over


def packed(costs: Floats, capacity: Capacity, centers: Ints) -> tuple[Ints, Ints, Floats]:
    """(rows, slots, shares), from (clients, centers) costs. The caller checks whether they fit."""
    loads, room, n = capacity.loads, capacity.limits[centers], len(costs)
    if capacity.split and n <= _MOST_ROWS:
        return _shared(costs, loads, room)
    rows, factors = np.arange(n), np.ones(n)
    if n > _MOST_ROWS and loads.any():  # drawn by load, so that no large client is left to chance
        marks = (np.arange(_SAMPLE) + 0.5) * (part := loads.sum() / _SAMPLE)
        rows, counts = np.unique(np.searchsorted(np.cumsum(loads), marks), return_counts=True)
        factors = counts * part / loads[rows]
    tolls = transport(costs[rows] * factors[:, None], loads[rows] * factors, room)[3]
    step = (
        1e-3
        * float(costs.min(axis=1).mean() or costs.max(where=costs < np.inf, initial=1e-300))
        / (loads.mean() or 1.0)
    )
    slots = _auction(costs, loads, room * FIT, 0.97 * tolls, step)
    if capacity.split and not capacity.holds(centers, slots):
        return _shared(costs, loads, room)
    return np.arange(n), slots, np.ones(n)


def _shared(costs: Floats, loads: Floats, room: Floats) -> tuple[Ints, Ints, Floats]:
    for offered in (room, room * _SPARE):
        rows, slots, shares, _ = transport(costs, loads, offered)
        shares /= sums_by(rows, shares)[rows]
        if (sums_by(slots, loads[rows] * shares, len(room)) <= room * FIT).all():
            break
    return rows, slots, shares


@kernel
def _cheapest(costs: Floats, load: float, tolls: Floats, room: Floats, but: int) -> tuple[int, float]:
    best, least = -1, np.inf
    for slot in range(len(costs)):
        if costs[slot] + load * tolls[slot] < least and slot != but and load <= room[slot]:
            best, least = slot, costs[slot] + load * tolls[slot]
    return best, least


@kernel
def _auction(costs: Floats, loads: Floats, room: Floats, tolls: Floats, step: float) -> Ints:
    """An overfull center raises its toll until those who mind least have left. Then all move where
    there is room."""
    n, _k = costs.shape
    slots, free = np.empty(n, np.intp), room.copy()
    for j in range(n):
        slot = _cheapest(costs[j], loads[j], tolls, room, -1)[0]
        slots[j] = slot if slot >= 0 else costs[j].argmin()
        free[slots[j]] -= loads[j]
    for _ in range(_ROUNDS):
        if free.min() >= 0:
            break
        for slot in range(len(free)):
            if free[slot] >= 0:
                continue
            own = np.flatnonzero((slots == slot) & (loads > 0))
            regrets, others = np.empty(len(own)), np.empty(len(own), np.intp)
            for at in range(len(own)):
                j = int(own[at])
                others[at], least = _cheapest(costs[j], loads[j], tolls, room, slot)
                regrets[at] = (least - costs[j, slot]) / loads[j]
            for rank in np.argsort(regrets):
                at = int(rank)
                if free[slot] >= 0 or others[at] < 0:
                    break
                slots[own[at]], tolls[slot] = others[at], max(tolls[slot], regrets[at] + step)
                free[slot], free[others[at]] = free[slot] + loads[own[at]], free[others[at]] - loads[own[at]]
        step *= 1.025
    tolls[:] = 0.0
    for _ in range(4):
        for j in range(n):
            slot, least = _cheapest(costs[j], loads[j], tolls, free, slots[j])
            if slot >= 0 and (least < costs[j, slots[j]] or (free[slots[j]] < 0 < loads[j])):
                free[slots[j]], free[slot], slots[j] = free[slots[j]] + loads[j], free[slot] - loads[j], slot
    return slots
