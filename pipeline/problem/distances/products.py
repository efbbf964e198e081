"""Distances in many dimensions by a matrix product: many times as quick, and never above the true ones."""

from copy import copy

import numpy as np

from lp.arrays import Floats, Ints
from pipeline.problem.distances.base import Distances
from pipeline.problem.distances.metrics import Metric

_PROBES = 64  # rows and sites from which the precision is chosen
_MOST_ERROR = 2e-3  # of a near neighbour's squared distance; single precision is used below this


class Products(Distances):
    """|x - y|^2 = |x|^2 + |y|^2 - 2 x.y, with the lengths shortened by more than all this can err."""

    is_metric = False

    def __init__(self, left: Floats, right: Floats, metric: Metric, home: Ints | None) -> None:
        self._left, self._right, self._metric, self.home = left, right, metric, home
        self.shape, self.pair_cost = (len(left), len(right)), 1.5 + left.shape[1] * left.itemsize / 500
        self._left_lengths = _short_lengths(left)
        self._right_lengths = self._left_lengths if right is left else _short_lengths(right)

    @classmethod
    def of(cls, clients: Floats, places: Floats, metric: Metric, home: Ints | None) -> "Products":
        from pipeline.problem.distances.point_kernels import fill

        rows, sites = (np.linspace(0, len(a) - 1, _PROBES).astype(np.intp) for a in (clients, places))
        origin, probed = clients[rows].mean(axis=0), np.empty((_PROBES, _PROBES))
        fill(clients, rows, places, sites, 2.0, probed)
        near, far = np.median(np.sort(probed)[:, 1]) ** 2, probed.max() ** 2
        single = (
            far < 1e20 and near > 1e-20 and _error(clients.shape[1], np.float32) * far < _MOST_ERROR * near
        )

        def centered(points: Floats) -> Floats:
            out = np.empty(points.shape, np.float32 if single else np.float64)
            with np.errstate(over="ignore"):
                return np.subtract(points, origin, out=out, casting="same_kind")

        left = centered(clients)
        return cls(left, left if places is clients else centered(places), metric, home)

    @property
    def integral(self) -> bool:
        return self._metric.integral

    def block(self, rows: Ints, sites: Ints, radii: Floats | None = None) -> Floats:
        from pipeline.problem.distances.point_kernels import from_products

        own = slice(None) if sites is self.sites else sites
        out = np.empty((len(rows), len(sites)))
        with np.errstate(over="ignore", invalid="ignore"):
            products = self._left[rows] @ self._right[own].T
        from_products(products, self._left_lengths[rows], self._right_lengths[own], out)
        return self._metric.finish(out)

    @property
    def tile(self) -> tuple[int, int]:
        return 256, 2048

    def subset(self, rows: Ints, sites: Ints) -> "Products":
        part = copy(self)
        for name in ("rows", "sites", "closest", "embedding"):
            vars(part).pop(name, None)
        down, across = (
            slice(None) if np.array_equal(*both) else both[0]
            for both in ((rows, self.rows), (sites, self.sites))
        )
        part._left, part._left_lengths = self._left[down], self._left_lengths[down]
        part._right, part._right_lengths = self._right[across], self._right_lengths[across]
        part.shape, part.home = (len(rows), len(sites)), self._home_of(rows, sites)
        return part

    def between(self, sites: Ints) -> Floats:
        raise NotImplementedError("the stages use exact distances")

    def main_axes(self, axes: int) -> Floats:
        """The clients along their main axes, after one step of subspace iteration on a sample."""
        sample = self._left[:: len(self._left) // 512 + 1]
        main = np.linalg.qr(sample.T @ (sample @ sample[:: len(sample) // axes + 1].T).astype(float))[0]
        return np.nan_to_num((self._left @ main.astype(sample.dtype)).astype(float), posinf=0, neginf=0)


def _error(axes: int, dtype: type) -> float:
    """Of a squared distance, relative to the sum of the squared lengths."""
    return (axes + 8) * float(np.finfo(dtype).eps)


def _short_lengths(points: Floats) -> Floats:
    with np.errstate(over="ignore"):
        lengths = np.einsum("ij,ij->i", points, points).astype(float)
    tiny = points.shape[1] * float(np.finfo(points.dtype).tiny)  # what underflow can lose
    shortened = lengths * (1 - _error(points.shape[1], points.dtype.type)) - tiny
    return np.where(lengths < np.finfo(points.dtype).max / 4, shortened, -np.inf)
