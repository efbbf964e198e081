"""Clients, candidate sites, and the distances between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lp.arrays import Floats
from pipeline.problem import sources
from pipeline.problem.distances.base import Distances
from pipeline.problem.distances.graph import Graph
from pipeline.problem.grammar import NormSpec
from pipeline.problem.options import whole_number
from pipeline.problem.validate import Id, clean_id, clean_ids, clean_weights, positions
from pipeline.runtime.errors import InputError, quote


@dataclass(frozen=True)
class Layout:
    """Where clients and sites lie, for maps. If `geographic`, as [latitude, longitude]."""

    clients: Floats
    sites: Floats
    geographic: bool


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Build one with `pipeline.load`, `from_points`, `from_distances` or `from_graph`.

    The three share these arguments:
        weights: one for each client, or a mapping or pandas Series from id to weight. By default 1.
        ids: text or whole numbers, one for each client. By default, positions from 0.
        fixed: ids of sites that are open already. They count toward k.
        k, norm: what `solve` uses unless it is given others.
    """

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

    @property
    def n_clients(self) -> int:
        return self._distances.shape[0]

    @property
    def n_sites(self) -> int:
        return self._distances.shape[1]

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.n_clients} clients, {self.n_sites} sites, k={self.k}>"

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
    ) -> "Instance":
        """`points` is (clients, axes); `sites` is (sites, axes), by default the points themselves.

        `metric` is euclidean by default. The columns of a pandas frame are recognised as in a CSV file,
        and `weights` and `ids` may then be column names.
        """
        if _is_frame(points):
            from pipeline.read.frames import from_frame

            made = from_frame(points, "points", sites=sites, metric=metric, weights=weights, ids=ids)
            return made._renamed(ids, site_ids)._finished(weights, fixed, k, norm, name)
        found = sources.find_metric("euclidean" if metric is None else metric)
        clients = sources.coordinates(points, "points", found)
        places = None if sites is None else sources.coordinates(sites, "sites", found)
        distances = sources.point_distances(clients, places, found)
        layout = Layout(clients, clients if places is None else places, found.name == "haversine")
        made = cls._of(distances, ids, site_ids, same=sites is None)
        return replace(made, _layout=layout)._finished(weights, fixed, k, norm, name)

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
    ) -> "Instance":
        """Rows are clients and columns are sites; None or infinity is unreachable. An array is not copied.

        A pandas frame is a labelled wide table, or a long one of origin, destination and cost.
        """
        if _is_frame(distances):
            from pipeline.read.frames import from_frame

            made = from_frame(distances, "costs", weights=weights)._renamed(ids, site_ids)
            return made._finished(weights, fixed, k, norm, name)
        matrix, warnings = sources.table_distances(distances)
        made = cls._of(matrix, ids, site_ids, same=matrix.home is not None)
        return replace(made, warnings=tuple(warnings))._finished(weights, fixed, k, norm, name)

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
    ) -> "Instance":
        """Distances are shortest paths from client to site. Every node is a client.

        `graph` is a list or frame of (u, v, length), a scipy sparse matrix, or a networkx graph whose
        edge attribute `length` is used; `weights` may then name a node attribute. `sites` are the ids of
        the candidate nodes, by default all. Only a directed networkx graph is directed by default.
        """
        if _is_frame(graph):
            from pipeline.read.frames import frame_edges

            graph = frame_edges(graph, length)
        edges = sources.edge_network(graph, ids, directed, length)
        if isinstance(weights, str):
            if weights not in edges.node_data:
                raise InputError(f"no node has the attribute {quote(weights)}")
            values = zip(edges.nodes, edges.node_data[weights], strict=True)
            weights = [
                sources.attribute_number(v or 0, f"node {quote(node)}: {weights}") for node, v in values
            ]
        nodes = np.arange(edges.network.size)
        made = cls._of(Graph(edges.network, nodes, nodes), edges.nodes, None, same=True)
        return (made if sites is None else made._with_sites(sites))._finished(weights, fixed, k, norm, name)

    @classmethod
    def _of(cls, distances: Distances, ids: Any, site_ids: Any, same: bool) -> "Instance":
        """If clients and sites are the `same` things, they share their ids."""
        n, m = distances.shape
        client_ids = clean_ids(site_ids if same and ids is None else ids, n, "ids")
        site_ids = client_ids if same and site_ids is None else clean_ids(site_ids, m, "site_ids")
        return cls(distances, np.ones(n), client_ids, site_ids)

    def _renamed(self, ids: Any, site_ids: Any) -> "Instance":
        shared = self.site_ids is self.ids
        ids = self.ids if ids is None or isinstance(ids, str) else clean_ids(ids, self.n_clients, "ids")
        site_ids = (
            (ids if shared else self.site_ids)
            if site_ids is None
            else clean_ids(site_ids, self.n_sites, "site_ids")
        )
        return replace(self, ids=ids, site_ids=site_ids)

    def _with_sites(self, ids: Any) -> "Instance":
        """Only these of the sites are candidates."""
        kept = np.array(positions(ids, self.site_ids, "sites", "a site"), np.intp)
        if not len(kept):
            raise InputError("sites is empty")
        site_ids = tuple(self.site_ids[site] for site in kept.tolist())
        return replace(
            self,
            _distances=self._distances.subset(self._distances.rows, kept),
            site_ids=site_ids,
            fixed=tuple(positions([self.site_ids[site] for site in self.fixed], site_ids, "fixed", "a site")),
            site_names=self.site_names and [self.site_names[site] for site in kept],
            _layout=self._layout and replace(self._layout, sites=self._layout.sites[kept]),
        )

    def _finished(self, weights: Any, fixed: Any, k: Any, norm: NormSpec, name: str) -> "Instance":
        if isinstance(weights, str) and self.notes:  # a column, which the table's reader has used
            weights = None
        return replace(
            self,
            weights=self.weights if weights is None else clean_weights(self._by_id(weights), self.n_clients),
            fixed=tuple(positions(() if fixed is None else fixed, self.site_ids, "fixed", "a site")),
            k=None if k is None else whole_number("k", k, 1),
            norm=norm,
            name=str(name),
        )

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


def _is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "iloc")
