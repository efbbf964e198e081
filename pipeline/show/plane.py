"""Clients and sites in two dimensions, for any instance."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lp.arrays import Floats, Ints
from pipeline.problem.instance import BaseInstance


class Plane(NamedTuple):
    clients: Floats  # on the globe: longitude and latitude
    sites: Callable[[Ints], Floats]
    axes: tuple[str, str]
    kind: str  # "globe", "flat", or "projected" where lengths are not true


def plane_of(instance: BaseInstance, on_globe: bool = False) -> Plane:
    """With `on_globe`, planar coordinates of a known system become longitude and latitude."""
    layout, distances = instance._layout, instance._distances
    if layout is None:
        # Only distances are known. A center is drawn at its nearest client.
        clients = _projection(distances.embedding)(distances.embedding)
        own = (
            dict(zip(distances.home.tolist(), range(len(clients)), strict=True))
            if distances.home is not None
            else {}
        )

        def sites(centers: Ints) -> Floats:
            return clients[
                [own[c] if c in own else int(distances.column(c).argmin()) for c in centers.tolist()]
            ]

        return Plane(clients, sites, ("projection of the distances, axis 1", "axis 2"), "projected")
    if layout.geographic or (on_globe and layout.crs):
        # The map is cut where there is nobody, which need not be the date line.
        taken = np.unique(
            np.floor(layout.lon_lat(layout.clients[:: len(layout.clients) // 50_000 + 1])[:, 0])
        )
        gaps = np.diff(taken, append=taken[0] + 360)
        west = taken[(at := gaps.argmax())] + gaps[at] / 2 - 360 + 0.5

        def unrolled(points: Floats) -> Floats:
            longitudes, latitudes = layout.lon_lat(points)[:, :2].T
            return np.column_stack(((longitudes - west) % 360 + west, latitudes))

        return Plane(
            unrolled(layout.clients),
            lambda centers: unrolled(layout.sites[centers]),
            ("longitude", "latitude"),
            "globe",
        )
    if (axes := layout.clients.shape[1]) > 2:
        project, names = _projection(layout.clients), ("first principal axis", "second principal axis")
        return Plane(
            project(layout.clients), lambda centers: project(layout.sites[centers]), names, "projected"
        )
    pad = ((0, 0), (0, 2 - axes))
    return Plane(
        np.pad(layout.clients, pad),
        lambda centers: np.pad(layout.sites[centers], pad),
        ("x", "y" * (axes == 2)),
        "flat",
    )


def _projection(clients: Floats) -> Callable[[Floats], Floats]:
    mean = clients.mean(axis=0)
    sample = clients[:: len(clients) // 2000 + 1] - mean
    directions = np.linalg.svd(np.vstack((sample, np.zeros_like(mean))), full_matrices=False)[2][:2].T
    return lambda points: points @ directions - mean @ directions
