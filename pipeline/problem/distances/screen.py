"""Rules out far pairs of high-dimensional points with one single-precision matrix product."""

import numpy as np

from lp.arrays import Bools, Floats, Ints


class Screen:
    """|x - y| <= r exactly when x.y - |y|^2 / 2 >= |x|^2 / 2 - r^2 / 2; the left side is one product."""

    def __init__(self, clients: Floats, places: Floats) -> None:
        origin = clients.mean(axis=0)
        x, y = clients - origin, places - origin
        self._scale = max(np.abs(x).max(), np.abs(y).max()) or 1.0
        x, y = x / self._scale, y / self._scale
        # Shortening the lengths by more than the product can err means that no close pair is missed.
        half = 0.5 - (clients.shape[1] + 4) * 2.0**-22
        self._lengths = half * np.einsum("ij,ij->i", x, x) - 1e-30
        self._left = np.column_stack((x, np.ones(len(x)))).astype(np.float32)
        self._right = np.column_stack((y, -half * np.einsum("ij,ij->i", y, y))).astype(np.float32)

    def may_be_within(self, rows: Ints, sites: Ints, radii: Floats) -> Bools:
        reach = np.minimum(radii, 1e9 * self._scale) / self._scale
        needed = (self._lengths[rows] - reach**2 * (0.5 + 1e-6)).astype(np.float32)
        return self._left[rows] @ self._right[sites].T >= needed[:, None]
