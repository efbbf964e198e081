"""Clients, candidate sites, and the distances between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from lp.arrays import Floats
from pipeline.problem import sources
from pipeline.problem.distances.base import Distances
from pipeline.problem.distances.graph import Graph
from pipeline.problem.grammar import NormSpec
from pipeline.problem.options import whole_number
from pipeline.problem.question import Question, amounts
from pipeline.problem.systems import WGS84, transformed
from pipeline.problem.validate import Id, as_list, clean_id, clean_ids, clean_weights, positions
from pipeline.runtime.errors import InputError, quote


@dataclass(frozen=True)
class Layout:
    """Where clients and sites lie, for maps. If `geographic`, as [latitude, longitude]."""

    clients: Floats
    sites: Floats
    geographic: bool
    crs: str | None = None

    def lon_lat(self, points: Floats) -> Floats:
        """In WGS 84 where the system is known; else as they are."""
        if not self.geographic:
            return transformed(points, self.crs, WGS84) if self.crs else points
        latitudes, longitudes = points.T
        return np.column_stack(
            (np.where(abs(longitudes) > 180, (longitudes + 180) % 360 - 180, longitudes), latitudes)
        )


@dataclass(frozen=True)
class Account:
    """How a table was read, for `inspect`."""

    kind: str
    roles: dict[str, Any]
    header: list[str]
    rows: list[list[str]]  # the first few


@dataclass(frozen=True, eq=False, repr=False)
class BaseInstance:
    """The content of an instance. The public `Instance` adds the ways to make one."""

    _distances: Distances
    weights: Floats
    ids: Sequence[Id]
    site_ids: Sequence[Id]
    fixed: tuple[int, ...] = ()  # site positions
    k: int | None = None
    norm: NormSpec = "sum"
    name: str = "instance"
    names: Sequence[str] | None = None
    site_names: Sequence[str] | None = None
    notes: tuple[str, ...] = ()  # how the input was read
    warnings: tuple[str, ...] = ()
    _layout: Layout | None = field(default=None)
    unit: str | None = None  # of distance
    _account: Account | None = None
    _question: Question = Question()  # noqa: RUF009  # frozen

    @property
    def n_clients(self) -> int:
        return self._distances.shape[0]

    @property
    def n_sites(self) -> int:
        return self._distances.shape[1]

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.n_clients} clients, {self.n_sites} sites, k={self.k}>"

    def _renamed(self, ids: Any, site_ids: Any) -> Self:
        shared = self.site_ids is self.ids
        ids = self.ids if ids is None or isinstance(ids, str) else clean_ids(ids, self.n_clients, "ids")
        site_ids = (
            (ids if shared else self.site_ids)
            if site_ids is None
            else clean_ids(site_ids, self.n_sites, "site_ids")
        )
        return replace(self, ids=ids, site_ids=site_ids)

    def _with_sites(self, ids: Any) -> Self:
        """Only these of the sites are candidates."""
        kept = np.array(positions(ids, self.site_ids, "sites", "a site"), np.intp)
        if not len(kept):
            raise InputError("sites is empty")
        site_ids, limits = tuple(self.site_ids[site] for site in kept.tolist()), self._question.capacities
        return replace(
            self,
            _distances=self._distances.subset(self._distances.rows, kept),
            site_ids=site_ids,
            fixed=tuple(positions([self.site_ids[site] for site in self.fixed], site_ids, "fixed", "a site")),
            site_names=self.site_names and [self.site_names[site] for site in kept],
            _layout=self._layout and replace(self._layout, sites=self._layout.sites[kept]),
            _question=replace(self._question, capacities=limits[kept])
            if isinstance(limits, np.ndarray)
            else self._question,
        )

    def _asking(self, question: Question) -> Self:
        """With this question, where a solve is given no other."""
        own = question.over(self._question)
        for key, ids in (("capacities", self.site_ids), ("loads", self.ids)):
            if not np.isscalar(given := getattr(question, key)) and given is not None:
                listed: dict[str, Any] = {key: amounts(given, ids, key)}
                own = replace(own, **listed)
        return replace(self, _question=own)

    def _with_added_sites(self, points: Floats, names: Sequence[str] | None = None) -> Self:
        """With more sites after its own, at these coordinates."""
        layout, metric = self._layout, getattr(self._distances, "metric", None)
        if layout is None or metric is None:
            raise InputError("these are coordinates, but the instance has only distances; give site ids")
        points = sources.coordinates(points, "centers", metric)
        if points.shape[1] != layout.sites.shape[1]:
            raise InputError(
                f"the centers have {points.shape[1]} coordinates, but the sites {layout.sites.shape[1]}"
            )
        sites, taken, stem = np.vstack((layout.sites, points)), set(map(str, self.site_ids)), "added "
        while any(f"{stem}{number + 1}" in taken for number in range(len(points))):
            stem = f"+{stem}"
        ids = tuple(f"{stem}{number + 1}" for number in range(len(points)))
        distances = sources.point_distances(layout.clients, sites, metric)
        distances.home = self._distances.home
        labels = (names or self.site_names) and [
            *(self.site_names or [""] * self.n_sites),
            *(names or [""] * len(ids)),
        ]
        return replace(
            self,
            _distances=distances,
            site_ids=(*self.site_ids, *ids),
            site_names=labels,
            _layout=replace(layout, sites=sites),
        )

    def _finished(self, weights: Any, fixed: Any, k: Any, norm: NormSpec, name: str) -> Self:
        if isinstance(weights, str) and self.notes:  # a column, which the table's reader has used
            weights = None
        return replace(
            self,
            weights=self.weights if weights is None else clean_weights(self._by_id(weights), self.n_clients),
            fixed=self._fixed_positions(() if fixed is None else fixed),
            k=None if k is None else whole_number("k", k, 1),
            norm=norm,
            name=str(name),
        )

    def _with_places(self, other: "BaseInstance") -> Self:
        """With the sites of `other`, which has the same clients."""
        assert self._layout and other._layout
        if isinstance(self._question.capacities, np.ndarray):
            raise InputError("the capacities are those of other sites than --sites gives")
        return replace(
            self,
            _distances=other._distances,
            site_ids=other.site_ids,
            site_names=None,
            fixed=other._fixed_positions([self.site_ids[site] for site in self.fixed]),
            _layout=replace(self._layout, sites=other._layout.sites),
        )

    def _fixed_positions(self, fixed: Any) -> tuple[int, ...]:
        """From ids, or from one flag for each site."""
        given = as_list(fixed, "fixed")
        flags = bool(given) and all(isinstance(flag, bool | np.bool_) for flag in given)
        if flags and len(given) != self.n_sites:
            raise InputError(f"fixed has {len(given)} flags, but there are {self.n_sites} sites")
        # Ids cannot repeat, so three or more zeros and ones are flags too.
        if flags or (
            len(given) == self.n_sites > 2 and all(np.isscalar(flag) and flag in (0, 1) for flag in given)
        ):
            return tuple(np.flatnonzero(given).tolist())
        return tuple(positions(given, self.site_ids, "fixed", "a site"))

    def _by_id(self, weights: Any) -> Any:
        """A mapping, or a Series whose index holds the ids, in the order of the clients."""
        if not isinstance(weights, Mapping):
            index = (
                getattr(weights, "index", None) if hasattr(weights, "iloc") and weights.ndim == 1 else None
            )
            if index is None or (
                not set(map(str, index)) >= set(map(str, self.ids)) and index.dtype.kind in "iu"
            ):
                return weights
            if isinstance(self.ids, range) and len(index) == self.n_clients:
                return weights
        known = {
            str(key if isinstance(key, tuple) else clean_id(key, "a key of weights")): v
            for key, v in weights.items()
        }
        if missing := [client for client in self.ids if str(client) not in known]:
            raise InputError(f"weights has no entry for client {quote(missing[0])}")
        return [known[str(client)] for client in self.ids]


def of_points(
    points: Any,
    sites: Any = None,
    metric: str | None = None,
    weights: Any = None,
    ids: Any = None,
    site_ids: Any = None,
) -> BaseInstance:
    found = sources.find_metric("euclidean" if metric is None else metric)
    clients = sources.coordinates(points, "points", found)
    places = None if sites is None else sources.coordinates(sites, "sites", found)
    layout = Layout(clients, clients if places is None else places, found.name == "haversine")
    made = _of(sources.point_distances(clients, places, found), weights, ids, site_ids, same=sites is None)
    return replace(made, _layout=layout, unit="km" if layout.geographic else None)


def of_distances(
    distances: Any,
    weights: Any = None,
    ids: Any = None,
    site_ids: Any = None,
    blank_unreachable: bool = False,
    triangle: str | None = None,
) -> BaseInstance:
    matrix, warnings = sources.table_distances(distances, blank_unreachable, triangle)
    return replace(_of(matrix, weights, ids, site_ids, matrix.home is not None), warnings=tuple(warnings))


def of_graph(
    graph: Any,
    sites: Any = None,
    directed: bool | None = None,
    length: str | None = None,
    weight: str | None = None,
    ids: Any = None,
) -> BaseInstance:
    """`length` and `weight` name attributes of a networkx graph."""
    edges, weights = sources.edge_network(graph, ids, directed, length), None
    if weight is not None:
        if weight not in edges.node_data:
            raise InputError(f"no node has the attribute {quote(weight)}")
        values = zip(edges.nodes, edges.node_data[weight], strict=True)
        weights = [sources.attribute_number(v or 0, f"node {quote(node)}: {weight}") for node, v in values]
    nodes = np.arange(edges.network.size)
    made = _of(Graph(edges.network, nodes, nodes), weights, edges.nodes, None, same=True)
    made = replace(made, warnings=edges.warnings)
    return made if sites is None else made._with_sites(sites)


def _of(distances: Distances, weights: Any, ids: Any, site_ids: Any, same: bool) -> BaseInstance:
    """If clients and sites are the `same` things, they share their ids."""
    n, m = distances.shape
    client_ids = clean_ids(site_ids if same and ids is None else ids, n, "ids")
    site_ids = client_ids if same and site_ids is None else clean_ids(site_ids, m, "site_ids")
    return BaseInstance(distances, clean_weights(weights, n), client_ids, site_ids)
