"""Each client's nearby sites, sorted. The polish and the bounds work on these lists, not on all pairs."""

import numpy as np

from lp.arrays import Floats, Ints
from lp.pairs import Pairs
from pipeline.problem.distances.base import BLOCK, Distances
from pipeline.problem.norms import Ordered
from pipeline.problem.problem import Problem, Solution
from pipeline.problem.proxy import separable_power
from pipeline.runtime.clock import Clock
from pipeline.runtime.threads import parallel_map, slices

MOST_PAIRS = 12_000_000  # 24 bytes each, and 16 more for each thread that prices them
SMALL = 2_000_000  # pairs; up to here, every list can afford a least length


def radii_around(problem: Problem, solution: Solution) -> Floats:
    """How far each client's list must reach.

    A swap sends a client at most to its second center, and a good multiplier lies below that distance
    too; the third center leaves room to move. A norm of the tail also needs every pair below the tail.
    """
    distances, norm, (n, m) = problem.distances, problem.norm, problem.distances.shape
    if isinstance(norm, Ordered) and norm.is_max:
        return np.full(n, solution.values.max())
    radii = distances.ranked(solution.centers, 3) if problem.k >= 3 else np.full(n, np.inf)
    if n * m <= SMALL:
        radii = np.maximum(radii, distances.ranked(distances.sites, min(m, 24 + 2 * m // problem.k)))
    if separable_power(norm) is None:
        order = np.argsort(solution.values)
        effect = np.cumsum((problem.weights * problem.proxy(solution.values).rates(solution.values))[order])
        radii = np.maximum(radii, 1.2 * solution.values[order[np.searchsorted(effect, effect[-1] / 2)]])
    return radii


def count_within(distances: Distances, radii: Floats) -> float:
    """About how many pairs lie within `radii`, from an even sample of the clients and the sites."""
    rows = np.unique(np.linspace(0, len(radii) - 1, 96).astype(np.intp))
    rows, stride = rows[radii[rows] >= 0], distances.shape[1] // 100_000 + 1
    sites = distances.sites if stride == 1 else distances.sites[::stride]

    def count(part: slice) -> int:
        reach = np.minimum(radii[rows[part]], np.finfo(float).max)
        return int((distances.block(rows[part], sites, radii[rows[part]]) <= reach[:, None]).sum())

    found = sum(parallel_map(count, slices(len(rows), BLOCK // len(sites))))
    return found * stride * len(radii) / min(len(radii), 96)


def neighbours(problem: Problem, radii: Floats, clock: Clock) -> Pairs | None:
    """The lists, with distances for costs. None if time runs out."""
    distances, (n, m) = problem.distances, problem.distances.shape
    sites, costs = [np.empty(0, np.int32)] * n, [np.empty(0)] * n
    reach = np.minimum(radii, np.finfo(float).max)

    def fill(patch: tuple[Ints, Ints]) -> None:
        candidates = patch[1].astype(np.int32)
        for part in slices(len(patch[0]), BLOCK // len(candidates)):
            rows = patch[0][part]
            if clock.expired():
                return
            for client, row in zip(rows, distances.block(rows, patch[1], radii[rows]), strict=True):
                near = (row <= reach[client]).nonzero()[0]
                near = near[row[near].argsort()]
                sites[client], costs[client] = candidates[near], row[near]

    list(parallel_map(fill, distances.patches(radii)))
    if clock.expired():
        return None
    lengths = np.array([len(row) for row in sites])
    horizon = np.where(lengths == m, np.inf, np.nextafter(radii, np.inf))
    if distances.integral:
        horizon = np.ceil(horizon)
    starts = np.concatenate(([0], np.cumsum(lengths)))
    return Pairs.from_lists(starts, np.concatenate(sites), np.concatenate(costs), horizon, m)
