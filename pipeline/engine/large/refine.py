"""Polish on all the clients without neighbour lists: move each center within its cluster, and reassign."""

import numpy as np

from lp.arrays import Floats, Ints
from pipeline.problem.problem import Best, Problem, Solution, members
from pipeline.problem.proxy import Proxy
from pipeline.runtime.clock import Clock
from pipeline.runtime.threads import parallel_map

_STRIDES = (1.5, 0.5, 0.15)  # along Weiszfeld's step, which is short for the sum and long for a tail
_CANDIDATES = 6  # for each stride
_WORTHWHILE = 2e-5


def refine(best: Best, centers: Ints, rounds: int, clock: Clock) -> None:
    """Offer `centers`, and what up to `rounds` steps make of them."""
    problem, least, idle = best.problem, np.inf, 0
    for turn in range(rounds + 1):
        slots, values = problem.distances.nearest(centers)
        solution = problem.solution(centers, values)
        best.offer(solution)
        idle, least = 0 if solution.cost < least * (1 - _WORTHWHILE) else idle + 1, min(least, solution.cost)
        if turn == rounds or idle == 3 or solution.cost in (0, np.inf) or clock.expired():
            return
        centers = _moved(problem, solution, slots, problem.proxy(values, (0.97, 0.9, 0.99)[turn % 3]), clock)


def _candidates(problem: Problem, clients: Ints, values: Floats, proxy: Proxy, count: int) -> Ints:
    """The sites of the `count` members nearest to each of a few points where a better center may lie."""
    points = problem.distances.embedding[clients]
    here = points[values.argmin()]
    pulls = problem.weights[clients] * proxy.rates(values) / np.maximum(values, 0.2 * values.mean() or 1.0)
    if not pulls.any():
        pulls = problem.weights[clients]
    step, count = pulls @ points / pulls.sum() - here, min(count, len(clients))
    moved = points - here
    lengths, along = np.einsum("ij,ij->i", moved, moved), moved @ step
    near = [np.argpartition(lengths - 2 * stride * along, count - 1)[:count] for stride in (1.0, *_STRIDES)]
    return np.unique(problem.distances.closest[0][clients[np.concatenate(near)]])


def _moved(problem: Problem, solution: Solution, slots: Ints, proxy: Proxy, clock: Clock) -> Ints:
    clusters = members(slots, problem.k)

    def better(slot: int) -> int:
        center, clients = solution.centers[slot], clusters[slot]
        if not len(clients) or center in problem.fixed or clock.expired():
            return int(center)
        values, weights = solution.values[clients], problem.weights[clients]
        sites = _candidates(problem, clients, values, proxy, _CANDIDATES)
        totals = weights @ proxy(problem.finite(problem.distances.block(clients, sites)))
        return int(sites[totals.argmin()] if totals.min() < weights @ proxy(values) else center)

    centers, taken = solution.centers.copy(), set(solution.centers.tolist())
    for slot, site in enumerate(parallel_map(better, range(problem.k))):
        if site not in taken:
            taken.add(site)
            centers[slot] = site
    return centers
