"""Distances computed on demand from coordinates."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from lp.arrays import Floats, Ints, sums_by
from pipeline.problem.distances.base import Balls, Distances
from pipeline.problem.distances.metrics import Metric
from pipeline.runtime.threads import parallel_map, slices

_INDEX_AXES = 8  # above this, a k-d tree visits most points anyway
_SCREEN_AXES = 16  # from here on, a matrix product beats the plain kernel
_PATCH_ROWS = 256


class Points(Distances):
    """`clients` and `places` (of the sites) are already placed by `metric`.

    With `shrink`, each row stands for a ball of that placed radius, and distances are from its rim.
    """

    def __init__(
        self, clients: Floats, places: Floats, metric: Metric, home: Ints | None, shrink: Floats | None = None
    ) -> None:
        self.clients, self.places, self.metric, self.home, self._shrink = (
            clients,
            places,
            metric,
            home,
            shrink,
        )
        self.shape = len(clients), len(places)
        self.axes = clients.shape[1]
        self.pair_cost = 6.0 if metric.name == "haversine" else 1 + self.axes / 16
        self.convex = metric.is_norm
        self.prunes = self.axes <= _INDEX_AXES

    @property
    def is_metric(self) -> bool:
        return self.metric.triangle

    @cached_property
    def integral(self) -> bool:
        exact = self.metric.order != 2 and all((a == np.round(a)).all() for a in (self.clients, self.places))
        return self.metric.integral or bool(exact)

    @property
    def tile(self) -> tuple[int, int]:
        return (_PATCH_ROWS, 512) if self.prunes else (_PATCH_ROWS, 4096)

    @property
    def embedding(self) -> Floats:
        return self.clients

    def block(self, rows: Ints, sites: Ints, radii: Floats | None = None) -> Floats:
        if radii is not None and (found := self.close_pairs(rows, sites, radii)):
            out = np.full((len(rows), len(sites)), np.inf)
            out[found[0], found[1]] = found[2]
            return out
        if len(sites) < min(len(rows), 32):  # the kernel vectorises along its second operand
            placed = np.ascontiguousarray(self._placed(self.places, sites, self.clients, rows).T)
        else:
            placed = self._placed(self.clients, rows, self.places, sites)
        if self._shrink is not None:
            placed -= self._shrink[rows, None]
            np.maximum(placed, 0.0, out=placed)
        return self.metric.finish(placed)

    def close_pairs(self, rows: Ints, sites: Ints, radii: Floats) -> tuple[Ints, Ints, Floats] | None:
        from pipeline.problem.distances.point_kernels import paired

        if self.axes < _SCREEN_AXES or self.metric.order != 2 or len(rows) < 16 or self._shrink is not None:
            return None
        close = np.flatnonzero(self._screen.may_be_within(rows, sites, self._placed_reach(rows, radii)))
        if len(close) > len(rows) * len(sites) / 8:
            return None
        down, across = np.divmod(close, len(sites))
        return (
            down,
            across,
            self.metric.finish(paired(self.clients, rows[down], self.places, sites[across], 2.0)),
        )

    def subset(self, rows: Ints, sites: Ints) -> "Points":
        return Points(self.clients[rows], self.places[sites], self.metric, self._home_of(rows, sites))

    def between(self, sites: Ints) -> Floats:
        return self.metric.finish(self._placed(self.places, sites, self.places, sites))

    def nearest(self, sites: Ints) -> tuple[Ints, Floats]:
        if not self._indexes(sites):
            return super().nearest(sites)
        slots, placed = self._query(self.places[sites], 1)
        return slots, self.metric.finish(placed)

    def ranked(self, sites: Ints, rank: int) -> Floats:
        if not self._indexes(sites):
            return super().ranked(sites, rank)
        return self.metric.finish(self._query(self.places[sites], rank)[1])

    def patches(self, radii: Floats) -> Iterator[tuple[Ints, Ints]]:
        """Halves the clients along their widest axis, and drops the sites that a half cannot reach."""
        if not self.prunes:
            yield from super().patches(radii)
            return
        from pipeline.problem.distances.point_kernels import near_box

        reach = self._placed_reach(self.rows, np.maximum(radii, 0.0))
        stack = [(np.flatnonzero(radii >= 0), self.sites)] if (radii >= 0).any() else []
        while stack:
            rows, sites = stack.pop()
            points = self.clients[rows]
            low, high = points.min(axis=0), points.max(axis=0)
            if len(rows) * len(sites) > 2**16:
                sites = near_box(self.places, sites, low, high, self.metric.order, reach[rows].max())
            if len(rows) > _PATCH_ROWS:
                order = np.argpartition(points[:, (high - low).argmax()], len(rows) // 2)
                stack += [(rows[half], sites) for half in np.split(order, [len(rows) // 2])]
            elif len(sites):
                yield rows, sites

    def balls(self, labels: Ints, rows: Ints, weights: Floats) -> Balls:
        from pipeline.problem.distances.point_kernels import paired

        # Offsets from a member keep the sums small, however far the points are from the origin.
        offsets, masses = self.clients - self.clients[rows][labels], sums_by(labels, weights)
        means = self.clients[rows] + np.column_stack(
            [sums_by(labels, weights * o) / masses for o in offsets.T]
        )
        radii = np.zeros(len(rows))
        np.maximum.at(radii, labels, paired(self.clients, self.rows, means, labels, self.metric.order))
        radii = radii * (1 + 1e-6) + 16 * np.spacing(np.abs(means).max(axis=1))  # covers rounding
        # Taking a constant off every distance keeps it convex.
        shrink = None if self._shrink is None else self._shrink[rows]
        if self.convex:
            return Balls(labels, Points(means, self.places, self.metric, None, shrink), radii)
        shrink = radii if shrink is None else radii + shrink
        return Balls(labels, Points(means, self.places, self.metric, None, shrink), np.zeros(len(rows)))

    def thinned(self, radius: float) -> tuple[Ints, Distances]:
        """By the cells of a grid."""
        reach = float(np.diff(self.metric.undo(np.array([0.0, radius])))[0])
        step, low = 2 * reach / self.axes ** (1 / self.metric.order), self.places.min(axis=0)
        if self.axes > 3 or not step > 1e-6 * np.abs(self.places).max() * 2.1:
            return self.sites, self
        cells = ((self.places - low) // step).astype(np.int64)
        _, first, groups = np.unique(
            cells @ 10 ** (6 * np.arange(self.axes)), return_index=True, return_inverse=True
        )
        if len(first) > 0.7 * len(groups):
            return self.sites, self
        shrink = np.full(self.shape[0], reach * (1 + 1e-6))
        return groups, Points(self.clients, low + (cells[first] + 0.5) * step, self.metric, None, shrink)

    def _indexes(self, sites: Ints) -> bool:
        return self.prunes and len(sites) > 64 and self.shape[0] * len(sites) > 2**21

    def _placed(self, left: Floats, rows: Ints, right: Floats, columns: Ints) -> Floats:
        from pipeline.problem.distances.point_kernels import fill

        out = np.empty((len(rows), len(columns)))
        fill(left, np.ascontiguousarray(rows), right, np.ascontiguousarray(columns), self.metric.order, out)
        return out

    def _placed_reach(self, rows: Ints, radii: Floats) -> Floats:
        return (self.metric.undo(radii) + (0.0 if self._shrink is None else self._shrink[rows])) * (1 + 1e-9)

    def _query(self, targets: Floats, rank: int) -> tuple[Ints, Floats]:
        """Each client's `rank`-th nearest target by k-d tree, and the placed distance as `block` gives it."""
        from scipy.spatial import KDTree

        from pipeline.problem.distances.point_kernels import paired

        tree, order = KDTree(targets), self.metric.order
        parts = parallel_map(
            lambda part: tree.query(self.clients[part], [rank], p=order)[1][:, 0],
            slices(self.shape[0], 2**14),
        )
        slots = np.concatenate(list(parts))
        return slots, paired(self.clients, self.rows, targets, slots, order)

    @cached_property
    def _screen(self) -> Any:
        from pipeline.problem.distances.screen import Screen

        return Screen(self.clients, self.places)
