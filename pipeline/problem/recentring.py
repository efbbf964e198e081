"""Lets the best of a few members stand for each cluster: a few passes over the clients, for any k."""

import numpy as np
from scipy import sparse

from lp.arrays import Floats, Ints, sums_by
from pipeline.problem.cell_kernels import nearest_members
from pipeline.problem.distances.matrix import Matrix
from pipeline.problem.problem import PEAK_POWER, Problem, Solution
from pipeline.problem.proxy import scaled_power
from pipeline.runtime.threads import parallel_map

TRIES = 4  # members for each pull
_PULLS = (
    1.0,
    0.3,
)  # how far to go toward the cluster's mean; under a norm of the tail, all the way overshoots
_TABLE_TRIES = 24  # in a table a try is a mere look-up, and the mean only a rough guide
_TABLE = 8e6  # entries, up to which any center may give way to any candidate
_FEWEST_TABLED = 150  # members for each pull in all: a large cluster has more than one good middle
_SWEEPS = 2
_JUDGES = 50_000  # the farthest so many clients, and as many of the others, choose for all


def recentred(problem: Problem, solution: Solution, others: Ints | None = None) -> Solution:
    """Other centers, by the norm's proxy: central members, or the `others`. The caller judges them."""
    distances, centers, values = problem.distances, solution.centers, problem.finite(solution.values)
    rows, weights = _judges(values, problem.weights)
    slots = (distances.nearest(centers)[0] if solution.slots is None else solution.slots)[rows]
    proxy, values = problem.proxy(values, 0.85), values[rows]
    tabled = _tabled(problem)
    if problem.is_radius:
        radii, weights = np.full(len(centers), 1e-9 * values.max() or 1.0), np.ones(len(rows))
        np.maximum.at(radii, slots, values)

    def costs(trips: Floats) -> Floats:
        return scaled_power(trips / radii[slots], 1.0, PEAK_POWER) if problem.is_radius else proxy(trips)

    # Weiszfeld's weights: their mean is a step of gradient descent.
    pulls = costs(values) if problem.is_radius else weights * proxy.rates(values)
    pulls = pulls / (values + (0.3 * values.mean() or 1.0)) + np.finfo(float).tiny
    tries = tabled or (_TABLE_TRIES if isinstance(distances, Matrix) else TRIES)
    sites = distances.sites
    if not tabled or len(_PULLS) * tries * problem.k < len(sites):
        sites = np.column_stack((centers, _candidates(problem, centers, rows, slots, values, pulls, tries)))
    if tabled:
        from pipeline.problem.exchange_kernel import exchange

        sites = np.unique(sites) if others is None else np.union1d(sites, others)
        trips = problem.finite(distances.rough.table_by_site(rows, sites))
        table = _peaked(trips / radii.max()) if problem.is_radius else proxy(trips)
        chosen = np.searchsorted(sites, np.append(problem.fixed, np.setdiff1d(centers, problem.fixed)))
        exchange(table, weights, chosen, len(problem.fixed), _SWEEPS)
        return problem.evaluate(problem.filled(np.unique(sites[chosen])))

    def total(column: int) -> Floats:
        trips = problem.finite(distances.paired(rows, sites[slots, column])) if column else values
        return sums_by(slots, weights * costs(trips), len(centers))

    heavy = len(rows) * distances.pair_cost > _JUDGES
    best = np.argmin(list((parallel_map if heavy else map)(total, range(sites.shape[1]))), axis=0)
    best[np.isin(centers, problem.fixed)] = 0
    return problem.evaluate(problem.filled(np.unique(sites[np.arange(len(centers)), best])))


def recentring_work(problem: Problem) -> float:
    """Without that of evaluating the result."""
    distances, tries = problem.distances, _tabled(problem)
    if tries:
        each = 24 * distances.pair_cost + 1.5 * tries * problem.k * (distances.rough.pair_cost + 2)
    else:
        each = TRIES * (30 + 24 * distances.pair_cost)
    return 4e5 + min(distances.shape[0], 2 * _JUDGES) * each


def _tabled(problem: Problem) -> int:
    """The members for each pull that a table is given; 0 if there is none."""
    room = int(_TABLE / len(_PULLS) / problem.k / min(len(problem.weights), 2 * _JUDGES))
    usable = room >= TRIES and problem.k > max(len(problem.fixed), 1) and not problem.capacity
    return min(max(TRIES, _FEWEST_TABLED // problem.k), room) if usable else 0


def _peaked(ratios: Floats) -> Floats:
    """The 12th power, which `PEAK_POWER` is, by products, which are ten times as quick."""
    ratios = np.minimum(ratios, 3.0)
    ratios *= ratios * ratios
    ratios *= ratios
    return ratios * ratios


def _judges(values: Floats, weights: Floats) -> tuple[Ints, Floats]:
    if len(values) <= 2 * _JUDGES:
        return np.arange(len(values)), weights
    order, stride = np.argpartition(values, -_JUDGES), len(values) // _JUDGES
    far, others = order[-_JUDGES:], np.sort(order[:-_JUDGES])[::stride]
    return np.concatenate((far, others)), np.concatenate((weights[far], stride * weights[others]))


def _candidates(
    problem: Problem,
    centers: Ints,
    rows: Ints,
    slots: Ints,
    values: Floats,
    pulls: Floats,
    tries: int,
) -> Ints:
    """(k, tries) sites."""
    points, count = np.ascontiguousarray(problem.distances.embedding), len(centers)
    shares = pulls / sums_by(slots, pulls, count)[slots]
    means = sparse.coo_array((shares, (slots, rows)), shape=(count, len(points))) @ points
    least, inner = np.full(count, np.inf), np.zeros(count, np.intp)
    np.minimum.at(least, slots, values)
    inner[slots[values == least[slots]]] = rows[values == least[slots]]
    found = np.full((len(_PULLS), count, tries), -1)
    for pull, members in zip(_PULLS, found, strict=True):
        nearest_members(points, rows, slots, pull * means + (1 - pull) * points[inner], members)
    members = np.hstack(list(found))
    return np.where(members >= 0, problem.distances.closest[0][members], centers[:, None])


def central_sites(problem: Problem, solution: Solution, count: int) -> Ints:
    """About `count` sites, of the clients nearest to their cluster's mean."""
    distances, values = problem.distances, problem.finite(solution.values)
    slots = distances.nearest(solution.centers)[0] if solution.slots is None else solution.slots
    pulls = problem.weights * problem.proxy(values, 0.85).rates(values) + np.finfo(float).tiny
    tries = count // (len(_PULLS) * problem.k) + 1
    return _candidates(problem, solution.centers, distances.rows, slots, values, pulls, tries).ravel()
