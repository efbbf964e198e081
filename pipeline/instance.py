"""The public ways to an instance: from a file, arrays, frames or a graph."""

import warnings
from collections.abc import Sequence
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any, Self

from pipeline.problem.grammar import NormSpec
from pipeline.problem.instance import BaseInstance, Layout, of_distances, of_graph, of_points
from pipeline.problem.question import Question
from pipeline.read.frame_instances import frame_edges, from_frame
from pipeline.read.frames import is_frame
from pipeline.read.load import read_instance
from pipeline.read.reading import GIVEN, Reading
from pipeline.read.tables import with_warnings
from pipeline.runtime.errors import InputError, InputWarning

__all__ = ["Instance", "Layout", "load"]  # stored pickles name Layout here


class Instance(BaseInstance):
    """Build one with `pipeline.load`, `from_points`, `from_distances` or `from_graph`.

    The three share these arguments:
        weights: one for each client, or a mapping or pandas Series from id to weight. By default 1.
        ids: text or whole numbers, one for each client. By default, positions from 0.
        fixed: ids of sites that are open already, or one flag for each site. They count toward k.
        k, norm, capacities, loads: what `solve` uses unless it is given others.

    A frame may be of pandas, geopandas, polars or Arrow. Its columns are recognised as in a file;
    `weights` and `ids` may then be column names, and `columns` is as for `load`.
    """

    @classmethod
    def from_points(
        cls,
        points: Any,
        *,
        sites: Any = None,
        metric: str | None = None,
        weights: Any = None,
        ids: Any = None,
        site_ids: Any = None,
        fixed: Any = (),
        k: int | None = None,
        norm: NormSpec = "sum",
        name: str = "instance",
        capacities: Any = None,
        loads: Any = None,
        columns: Sequence[str] | None = None,
        crs: str | None = None,
    ) -> Self:
        """`points` is (clients, axes); `sites` is (sites, axes), by default the points themselves.

        `metric` is euclidean by default. `crs` is the coordinate system of a frame that has none.
        """
        points = points.to_frame() if hasattr(points, "geom_type") and not is_frame(points) else points
        if is_frame(points):
            reading = Reading("points", columns, _column(ids), _weight(weights), metric=metric, crs=crs)
            made = from_frame(points, reading, sites)._renamed(ids, site_ids)
        elif columns or crs or hasattr(sites, "geom_type"):
            raise InputError("columns, crs and sites with geometry need the points as a frame")
        else:
            made = of_points(points, sites, metric, None, ids, site_ids)
        return cls._public(made._finished(weights, fixed, k, norm, name), capacities, loads)

    @classmethod
    def from_distances(
        cls,
        distances: Any,
        *,
        weights: Any = None,
        ids: Any = None,
        site_ids: Any = None,
        fixed: Any = (),
        k: int | None = None,
        norm: NormSpec = "sum",
        name: str = "instance",
        capacities: Any = None,
        loads: Any = None,
        columns: Sequence[str] | None = None,
        kind: str | None = None,
        blank_unreachable: bool = False,
        triangle: str | None = None,
    ) -> Self:
        """Rows are clients and columns are sites; None or infinity is unreachable. An array is not copied.

        A flat array is condensed, as from scipy's `pdist`. A frame is a labelled wide table, or a long
        one of origin, destination and cost; `kind` may say which, as "matrix" or "long".
        """
        reading = Reading(
            kind,
            columns,
            _column(ids),
            _weight(weights),
            blank_unreachable=blank_unreachable,
            triangle=triangle,
        )
        if kind not in (None, "matrix", "long"):
            raise InputError("the kind of distances is 'matrix' or 'long'")
        if is_frame(distances):
            made = from_frame(distances, reading)._renamed(ids, site_ids)
        else:
            reading.refuse("an array", "columns", *["kind"] * (kind == "long"))
            made = of_distances(distances, None, ids, site_ids, blank_unreachable, triangle)
        return cls._public(made._finished(weights, fixed, k, norm, name), capacities, loads)

    @classmethod
    def from_graph(
        cls,
        graph: Any,
        *,
        sites: Any = None,
        directed: bool | None = None,
        length: str | None = None,
        weights: Any = None,
        ids: Any = None,
        fixed: Any = (),
        k: int | None = None,
        norm: NormSpec = "sum",
        name: str = "instance",
        capacities: Any = None,
        loads: Any = None,
    ) -> Self:
        """Distances are shortest paths from client to site. Every node is a client.

        `graph` is a list or frame of (u, v, length), a scipy sparse matrix, or a networkx graph whose
        edge attribute `length` is used; `weights` may then name a node attribute. `sites` are the ids of
        the candidate nodes, by default all. Only a directed networkx graph is directed by default.
        """
        graph, doubts = frame_edges(graph, length) if is_frame(graph) else (graph, [])
        made = with_warnings(of_graph(graph, sites, directed, length, _column(weights), ids), doubts)
        return cls._public(
            made._finished(None if _column(weights) else weights, fixed, k, norm, name), capacities, loads
        )

    @classmethod
    def _public(cls, made: BaseInstance, capacities: Any = None, loads: Any = None) -> Self:
        made = made._asking(Question(capacities=capacities, loads=loads))
        for doubt in made.warnings:
            warnings.warn(doubt, InputWarning, stacklevel=3)
        return cls(**{field.name: getattr(made, field.name) for field in fields(made)})


def _column(value: Any) -> str | None:
    return value if isinstance(value, str) else None


def _weight(weights: Any) -> str | None:
    return None if weights is None else _column(weights) or GIVEN


def load(
    path: str | PathLike[str],
    *,
    kind: str | None = None,
    columns: Sequence[str] | None = None,
    id: str | None = None,
    weight: str | None = None,
    cost: str | None = None,
    metric: str | None = None,
    sites: str | PathLike[str] | None = None,
    weights: str | PathLike[str] | None = None,
    fixed: Sequence[str | int] | None = None,
    directed: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    blank_unreachable: bool = False,
    crs: str | None = None,
    layer: str | None = None,
    triangle: str | None = None,
    capacity: float | str | None = None,
    load: str | None = None,
) -> Instance:
    """Read JSON, a table, a map file, .npy, TSPLIB, OR-Library pmed or GraphML, also from .gz or .zip.

    The arguments are the command's flags of the same names; `Instance.notes` says what was chosen.
    Each doubt is issued as an `InputWarning`.

    Args:
        kind: "points", "matrix", "long" or "edges", where a table could be several.
        columns: the coordinate columns; or client, site and cost; or the site columns of a matrix.
        id, weight, cost: the column or attribute with that role. "none" uses no id or weight column.
        metric: replaces the recognised or stated one.
        sites: a file of candidate sites, as coordinates or as ids.
        weights: a file of weights, joined by id.
        fixed: ids of sites that are open already.
        directed: edges lead only from their first node to their second.
        sheet, encoding, decimal: the worksheet, the code page, and the decimal mark.
        blank_unreachable: an empty, NaN or NA cost means unreachable, and is no error.
        crs, layer: the coordinate system of planar input, and the layer of a GeoPackage.
        triangle: "mirror" or "keep", for a table of costs with only one triangle filled in.
        capacity, load: one capacity or the column of the sites' own, and the column of the clients' loads.
    """
    given = dict(locals())
    del given["path"]
    given |= {role: Path(given[role]) for role in ("sites", "weights") if given[role] is not None}
    return Instance._public(read_instance(Path(path), Reading(**given)))
