"""GraphML, read by networkx."""

import re
import warnings
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from pipeline.problem.instance import BaseInstance, Layout, of_graph
from pipeline.problem.sources import length_attribute
from pipeline.read import names
from pipeline.read.names import key_of
from pipeline.read.reading import Reading
from pipeline.runtime.errors import InputError, listing, quote


def graphml_instance(text: str, reading: Reading) -> BaseInstance:
    reading.refuse("GraphML", "kind", "columns", "id", "metric")
    graph = _parse(text)
    keys = sorted({str(key) for _, attributes in graph.nodes(data=True) for key in attributes})

    def attribute(pattern: str) -> list[str]:
        return [key for key in keys if re.fullmatch(pattern, key_of(key))]

    weights = (
        []
        if reading.weights or reading.weight == "none"
        else [reading.weight]
        if reading.weight
        else attribute(names.WEIGHT)
    )
    if len(weights) > 1:
        raise InputError(f"node attributes {listing(weights)} could each be the weight; choose with --weight")
    length = length_attribute(graph, reading.cost)[0]
    instance = of_graph(
        graph, length=length, weight=weights[0] if weights else None, directed=reading.directed or None
    )
    note = f"{'directed' if graph.is_directed() or reading.directed else 'undirected'} graph; "
    note += f"length {quote(length)}" if length else "every edge has length 1"
    note += f"; weight {quote(weights[0])}, 0 where a node has none" if weights else ""
    labels = next(([str(v) for _, v in graph.nodes(key, "")] for key in attribute(names.NAME)), None)
    layout = _layout(graph, attribute(names.LATITUDE)[:1] + attribute(names.LONGITUDE)[:1], True)
    layout = layout or _layout(graph, attribute(names.X)[:1] + attribute(names.Y)[:1], False)
    return replace(
        instance,
        notes=(note,),
        names=labels,
        site_names=labels,
        unit=names.unit_of(length or ""),
        _layout=layout,
    )


def _parse(text: str) -> Any:
    import networkx as nx

    if "<!ENTITY" in text:
        raise InputError("XML entities are not allowed")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about keys without a type, which are read as text
            graph = nx.parse_graphml(text.lstrip(), force_multigraph=True)
            root = ElementTree.fromstring(text.lstrip())
    except Exception as error:  # networkx passes on whatever its XML reader and type conversions raise
        raise InputError(f"is not valid GraphML ({type(error).__name__}: {str(error)[:200]})") from None
    # networkx drops the defaults of keys that are for all elements.
    shared = {
        key.get("attr.name"): default.text
        for key in root.iterfind("{*}key")
        if key.get("for", "all") == "all" and (default := key.find("{*}default")) is not None
    }
    for kind, items in (("node", graph.nodes(data=True)), ("edge", graph.edges(data=True))):
        for *_, attributes in items:
            attributes.update(shared | graph.graph.get(f"{kind}_default", {}) | attributes)
    return graph


def _layout(graph: Any, keys: list[str], geographic: bool) -> Layout | None:
    try:
        points = np.array(
            [[float(attributes[key]) for key in keys] for _, attributes in graph.nodes(data=True)]
        )
    except (KeyError, ValueError):
        return None
    return Layout(points, points, geographic) if len(keys) == 2 and np.isfinite(points).all() else None
