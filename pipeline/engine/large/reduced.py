"""A problem small enough for neighbour lists that stands in for a large one."""

from dataclasses import dataclass

import numpy as np

from lp.arrays import Ints, sums_by
from pipeline.engine.large.cells import Cells
from pipeline.problem.problem import Best, Problem, Solution, members
from pipeline.stages.journal import Run

PAIRS = 5e6  # in the lists of a reduced problem
MOST_CELLS = 60_000


@dataclass(frozen=True)
class Reduced:
    problem: Problem
    clients: Ints  # the original client that each row stands for
    sites: Ints  # increasing
    labels: Ints  # each original client's row

    @classmethod
    def of(cls, problem: Problem, clients: Ints, sites: Ints, labels: Ints) -> "Reduced":
        distances = problem.distances.subset(clients, sites)
        weights, fixed = sums_by(labels, problem.weights), np.searchsorted(sites, problem.fixed)
        return cls(Problem(distances, weights, problem.k, fixed, problem.norm), clients, sites, labels)

    def start(self, solution: Solution) -> Best:
        return Best(self.problem, self.problem.evaluate(np.searchsorted(self.sites, solution.centers)))


def on_cells(problem: Problem, cells: Cells, known: Solution, wanted: Ints) -> Reduced:
    """One weighted client for each cell, and the site nearest to it, besides the `wanted` sites."""
    clients, distances = cells.representatives(), problem.distances
    sites = distances.sites if distances.shape[1] <= len(clients) else distances.closest[0][clients]
    return Reduced.of(
        problem, clients, np.unique(np.concatenate((sites, known.centers, wanted))), cells.labels.copy()
    )


def on_shortlist(problem: Problem, count: int, known: Solution, wanted: Ints, run: Run) -> Reduced:
    """Every client, and about `count` sites: the `wanted` ones, those central to a cluster, and a sample."""
    distances, proxy = problem.distances, problem.proxy(known.values, 0.9)
    clusters = [c for c in members(distances.nearest(known.centers)[0], problem.k) if len(c)]
    # Cells stand for the clusters that the known solution lacks.
    cells = Cells(problem)
    cells.grow(3 * problem.k, known, run.clock.share(0.1))
    clusters += members(cells.labels, cells.count)
    each = count // (2 * len(clusters)) + 1
    central = [_central(problem, clients, each) for clients in clusters]
    sites = np.unique(np.concatenate((known.centers, wanted[: count // 3], *central)))
    shares = problem.weights * proxy(known.values) + np.finfo(float).tiny
    drawn = run.rng.choice(len(shares), max(count - len(sites), problem.k), p=shares / shares.sum())
    return Reduced.of(problem, distances.rows, np.union1d(sites, distances.closest[0][drawn]), distances.rows)


def near_centers(problem: Problem, count: int, known: Solution, spread: Ints) -> Reduced:
    """Every client, and about `count` sites: half of them close to the centers, and half from `spread`."""
    distances, each = problem.distances, count // (2 * problem.k)
    clusters = members(distances.nearest(known.centers)[0], problem.k)
    near = np.concatenate([clients[np.argsort(known.values[clients])[:each]] for clients in clusters])
    sites = known.centers, distances.closest[0][near], spread[:: 2 * len(spread) // count + 1]
    return Reduced.of(problem, distances.rows, np.unique(np.concatenate(sites)), distances.rows)


def _central(problem: Problem, clients: Ints, count: int) -> Ints:
    """The sites of the members nearest to their mean."""
    points, weights = problem.distances.embedding[clients], problem.weights[clients]
    offsets = ((points - weights @ points / weights.sum()) ** 2).sum(axis=1)
    return problem.distances.closest[0][clients[np.argsort(offsets)[:count]]]
