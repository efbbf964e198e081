"""Ever finer partitions of the clients into cells, each of which can stand in for its members."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lp.arrays import Floats, Ints
from pipeline.problem.cell_kernels import MIDDLE, RADIUS, STAKE, halve, measure
from pipeline.problem.problem import Problem
from pipeline.runtime.threads import parallel_map

_PEERS = 0.4  # a round splits the cells within this factor of the most urgent; a split gains about that
_EVEN = 0.25  # the part of a client's stake that does not depend on its place in the norm
_MOST_RATE = 30.0  # times the mean, so that a few clients do not take all cells
_PARALLEL = 100_000  # clients from which threads pay


class Partition(NamedTuple):
    labels: Ints  # each client's cell
    members: Ints  # the client that stands for each cell

    def isolating(self, clients: Ints) -> "Partition":
        """With a cell of its own for each of the distinct `clients`."""
        clients = clients[self.members[self.labels[clients]] != clients]
        labels = self.labels.copy()
        labels[clients] = len(self.members) + np.arange(len(clients))
        return Partition(labels, np.concatenate((self.members, clients)))


class Cells:
    """Splits the cells whose error counts most, along their widest axis, again and again."""

    def __init__(self, problem: Problem) -> None:
        self._problem, size = problem, len(problem.weights)
        self._table = np.column_stack((problem.distances.sketch, problem.weights, problem.weights))
        self._order, self._spans = np.arange(size), np.array([[0, size]], np.intp)
        # A cell's error counts as the norm of its radius, taken over its stake alone.
        self._stakes = np.geomspace(problem.unit / 8, problem.weights.sum() * (1 + 1e-9), 16)
        self._effects = [problem.norm.value(np.ones(1), np.array([stake])) for stake in self._stakes]

    @property
    def count(self) -> int:
        return len(self._spans)

    def grow(
        self, count: int, values: Floats | None = None, stop: Callable[[], bool] = lambda: False
    ) -> Partition:
        """Split until there are `count` cells, more finely where clients at distances `values` count much."""
        problem, table, order, have = self._problem, self._table, self._order, self.count
        if values is not None:
            rates = problem.proxy(values, 0.7).rates(values)
            rates = np.minimum(rates / (np.average(rates, weights=problem.weights) or 1.0), _MOST_RATE)
            table[:, -1] = (problem.weights * (_EVEN + (1 - _EVEN) * rates))[order]
        spans, facts = np.resize(self._spans, (max(count, have), 2)), np.empty((max(count, have), 5))
        changed, urgency = np.arange(have), np.zeros(len(spans))
        while True:
            parts = np.array_split(changed, 4) if len(order) > _PARALLEL else [changed]
            list(parallel_map(lambda part: measure(table, order, spans, part, facts), parts))
            effects = np.interp(facts[changed, STAKE], self._stakes, self._effects)
            urgency[changed] = facts[changed, RADIUS] * effects
            chosen = np.flatnonzero(urgency > _PEERS * urgency.max())
            if have >= count or not len(chosen) or stop():
                break
            if len(chosen) > count - have:
                chosen = chosen[np.argsort(-urgency[chosen], kind="stable")[: count - have]]
            changed = np.concatenate((chosen, have + np.arange(len(chosen))))
            have = halve(table, order, spans, chosen, facts, have)
        self._spans = spans[:have]
        ranked = np.argsort(self._spans[:, 0])  # neighbours in space stay neighbours in memory
        labels = np.empty(len(order), np.intp)
        labels[order] = np.repeat(np.arange(have), np.diff(self._spans[ranked])[:, 0])
        return Partition(labels, facts[ranked, MIDDLE].astype(np.intp))

    def drawn(self, rng: np.random.Generator) -> Ints:
        """One member of each cell, in proportion to weight: unbiased, where no member is typical."""
        first, last = self._spans[np.argsort(self._spans[:, 0])].T
        ends = np.append(0.0, np.cumsum(self._table[:, -2]))
        marks = ends[first] + rng.random(self.count) * (ends[last] - ends[first])
        return self._order[np.clip(np.searchsorted(ends, marks) - 1, first, last - 1)]
