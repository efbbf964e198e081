"""The main figure: clients and centers on a map, a scatter plot or a projection."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure

from lp.arrays import Floats, Ints
from pipeline.problem.instance import BaseInstance
from pipeline.result import Result
from pipeline.show.charts import label
from pipeline.show.wording import number, percent

_MOST_DOTS = 20_000
_MOST_SPOKES = 2000
_MOST_LABELS = 25
_OUTLINED: dict[str, Any] = {"edgecolors": "white", "linewidths": 0.7, "zorder": 3}


def draw_map(instance: BaseInstance, result: Result) -> Figure:
    clients, centers, names, aspect = _plane(instance, np.array(result.centers))
    figure = Figure(figsize=(9, 6))
    axes = figure.add_subplot(xlabel=names[0], ylabel=names[1])
    if len(clients) > _MOST_DOTS:
        shades = ListedColormap(colormaps["Blues"](np.linspace(0.25, 1, 64)))
        cells = axes.hexbin(
            *clients.T, gridsize=220, mincnt=1, norm=LogNorm(), cmap=shades, linewidths=0, rasterized=True
        )
        figure.colorbar(cells, label="clients in a cell", shrink=0.6, format="%g")
    else:
        _draw_clients(axes, instance, result, clients, centers)
    fixed, size = np.array([c.fixed for c in result.clusters]), 190 if len(centers) <= _MOST_LABELS else 45
    for chosen, marker, scale, name in ((~fixed, "*", 1.0, "center"), (fixed, "s", 0.35, "fixed center")):
        if chosen.any():
            x, y = centers[chosen].T
            axes.scatter(x, y, size * scale, "#111", marker=marker, label=name, **_OUTLINED)
    if len(centers) <= _MOST_LABELS:
        box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
        for cluster, point in zip(result.clusters, centers, strict=True):
            axes.annotate(
                label(cluster.name or cluster.id),
                point,
                (7, 5),
                textcoords="offset points",
                bbox=box,
                in_layout=False,
            )
    axes.set_aspect(aspect or "auto", adjustable="datalim")
    gap = "" if result.gap is None else ", optimal" if result.optimal else f", gap {percent(result.gap)}"
    axes.set_title(
        f"{label(result.name)}: {len(centers)} centers, {label(result.norm)} = {number(result.cost)}{gap}"
    )
    axes.legend(loc="upper right")
    return figure


def _draw_clients(
    axes: Any, instance: BaseInstance, result: Result, clients: Floats, centers: Floats
) -> None:
    served = np.array([site is not None for site in result.assignment])
    slots = np.searchsorted(result.centers, [site or 0 for site in result.assignment])
    colors = np.where(served[:, None], colormaps["tab10"](slots % 10), 0.6)
    if len(clients) <= _MOST_SPOKES:
        spokes = np.stack((clients, centers[slots]), axis=1)[served]
        axes.add_collection(LineCollection(list(spokes), colors=colors[served], linewidths=0.5, alpha=0.3))
    area = np.clip(3000 / len(clients), 3, 30) * np.clip(instance.weights / instance.weights.mean(), 0.25, 25)
    axes.scatter(
        *clients.T, area, colors, linewidths=0, alpha=0.8, rasterized=len(clients) > _MOST_SPOKES, zorder=2
    )


def _plane(instance: BaseInstance, centers: Ints) -> tuple[Floats, Floats, tuple[str, str], float | None]:
    """Clients and centers in two dimensions, the names of the axes, and their aspect ratio."""
    layout, distances = instance._layout, instance._distances
    if layout is None:
        # Only distances are known. A center is drawn at its nearest client.
        clients = distances.embedding
        places = clients[[distances.column(int(center)).argmin() for center in centers]]
        return *_projected(clients, places), ("projection of the distances, axis 1", "axis 2"), None
    clients, places = layout.clients, layout.sites[centers]
    if layout.geographic:
        stretch = 1 / max(np.cos(np.radians(np.median(clients[:, 0]))), 0.2)
        return clients[:, ::-1], places[:, ::-1], ("longitude", "latitude"), stretch
    if clients.shape[1] > 2:
        return *_projected(clients, places), ("first principal axis", "second principal axis"), 1.0
    flat = [np.pad(points, ((0, 0), (0, 2 - points.shape[1]))) for points in (clients, places)]
    return flat[0], flat[1], ("x", "y" * (clients.shape[1] == 2)), 1.0


def _projected(clients: Floats, places: Floats) -> tuple[Floats, Floats]:
    mean = clients.mean(axis=0)
    sample = clients[:: len(clients) // 2000 + 1] - mean
    directions = np.linalg.svd(np.vstack((sample, np.zeros_like(mean))), full_matrices=False)[2][:2].T
    return (clients - mean) @ directions, (places - mean) @ directions
