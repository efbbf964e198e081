"""Swaps judged by the true norm. Affordable only on tiny instances, where a proxy is at its worst."""

import numpy as np

from pipeline.problem.problem import Best
from pipeline.runtime.clock import Clock

_MOST_SWAPS = 600
_MOST_CLIENTS = 300


def swap_exactly(best: Best, clock: Clock) -> None:
    problem = best.problem
    (n, m), k = problem.distances.shape, problem.k
    if k * (m - k) > _MOST_SWAPS or n > _MOST_CLIENTS:
        return
    columns = problem.distances.block(problem.distances.rows, problem.distances.sites).T
    before = np.inf
    while best.cost < before and not clock.expired():
        before, centers = best.cost, best.solution.centers
        closed = np.setdiff1d(problem.distances.sites, centers)
        for center in np.setdiff1d(centers, problem.fixed):
            others = centers[centers != center]
            rest = columns[others].min(axis=0, initial=np.inf)
            for site in closed:
                best.offer(problem.solution(np.append(others, site), np.minimum(rest, columns[site])))
