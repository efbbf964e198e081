"""The JSON instance file. `instance.schema.json` describes the same keys."""

from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.problem.instance import BaseInstance, of_distances, of_graph, of_points
from pipeline.problem.question import Question
from pipeline.read.archives import ARCHIVES
from pipeline.read.arrays import read_array
from pipeline.read.json_files import check_format
from pipeline.read.kinds import is_long
from pipeline.read.pair_tables import long_instance
from pipeline.read.point_tables import point_instance, read_points, read_sites, with_located_sites
from pipeline.read.reading import Reading
from pipeline.read.sources import TABLES, read_table
from pipeline.read.table import Table
from pipeline.read.tables import with_warnings, with_weights
from pipeline.read.wide_tables import wide_instance
from pipeline.runtime.errors import InputError, listing, located, quote, suggestion

FORMAT = 2
_ASKED = tuple(field.name for field in fields(Question))
_SHARED = ("$schema", "format", "name", "description", "k", "norm", "weights", "ids", "fixed", *_ASKED)
_OWN = {"points": ("sites", "metric", "site_ids"), "distances": ("site_ids",), "edges": ("sites", "directed")}
KEYS = tuple(dict.fromkeys([*_SHARED, *_OWN, *(key for keys in _OWN.values() for key in keys)]))
_REFERENCES = ("points", "sites", "distances", "weights")
_TYPES = {
    "name": str,
    "description": str,
    "norm": str,
    "metric": str,
    "directed": bool,
    "unit": str,
    "split": bool,
}


def references(content: dict[str, Any]) -> list[str]:
    """The other files that an instance file names."""
    return [content[key] for key in _REFERENCES if isinstance(content.get(key), str)]


def json_instance(content: dict[str, Any], reading: Reading, locate: Callable[[str], Path]) -> BaseInstance:
    reading.refuse("a JSON instance", "kind", "columns", "id", "cost")
    source = _check_keys(content)
    if not isinstance(content.get("points"), str):
        reading.refuse("a JSON instance without a table of points", "crs")
    given = {key: value for key, value in content.items() if value is not None}
    files = _Files(
        given,
        replace(reading, metric=reading.metric or given.get("metric"), weights=None, weight=None),
        locate,
    )
    if source == "points":
        instance = files.points()
    else:
        reading.refuse(f"an instance with {source}", "metric")
        directed = reading.directed or given.get("directed")
        instance = (
            files.matrix()
            if source == "distances"
            else of_graph(given["edges"], sites=given.get("sites"), ids=given.get("ids"), directed=directed)
        )
    weights = files.content("weights")
    if isinstance(weights, Table):
        with located(given["weights"]):
            instance, weights = with_weights(instance, weights, None), None
    instance = instance._finished(
        weights, given.get("fixed"), given.get("k"), given.get("norm", "sum"), given.get("name", "")
    )
    instance = instance._asking(Question(**{key: given.get(key) for key in _ASKED}))
    return with_warnings(instance, [warning for table in files.tables for warning in table.warnings])


def _check_keys(content: dict[str, Any]) -> str:
    """Returns the key that gives the distances."""
    if "centers" in content and "cost" in content:
        raise InputError("this is a result file, not an instance")
    check_format(content, FORMAT)
    for key, value in content.items():
        if key not in KEYS:
            raise InputError(f"unknown key {quote(key)}; {suggestion(key, KEYS)}")
        if value is not None and not isinstance(value, _TYPES.get(key, object)):
            raise InputError(
                f"{key} must be {'text' if _TYPES[key] is str else 'true or false'}, not {quote(value)}"
            )
    present = [key for key in content if content[key] is not None]
    sources = [key for key in _OWN if key in present]
    if len(sources) != 1:
        raise InputError(f"needs exactly one of {listing(_OWN)}, but has {listing(sources) or 'none'}")
    if stray := [key for key in present if key not in (*_SHARED, *sources, *_OWN[sources[0]])]:
        raise InputError(f"the key {quote(stray[0])} does not go with {quote(sources[0])}")
    return sources[0]


class _Files:
    """The values of an instance file, any of which may stand in another file."""

    def __init__(self, given: dict[str, Any], reading: Reading, locate: Callable[[str], Path]) -> None:
        self._given, self._reading, self._locate = given, reading, locate
        self.tables: list[Table] = []

    def content(self, key: str) -> Any:
        value = self._given.get(key)
        if not isinstance(value, str):
            return value
        with located(f"{key}: {value}"):
            suffix = Path(value).suffix.lower()
            if suffix == ".npy":
                return read_array(self._locate(value))
            if suffix not in (*TABLES, *ARCHIVES) or suffix == ".txt":
                raise InputError("must be a list, or the path of a .npy file or a table such as .csv")
            kind = "matrix" if key == "distances" else "points"
            self.tables.append(read_table(self._locate(value), replace(self._reading, kind=kind)))
            return self.tables[-1]

    def points(self) -> BaseInstance:
        points, sites, reading = self.content("points"), self.content("sites"), self._reading
        points, sites = self._bare("points", points), self._bare("sites", sites)
        if isinstance(points, Table):
            with located(self._given["points"]):
                found = read_points(points, reading)
            instance = point_instance(replace(found, note=f"{self._given['points']}: {found.note}"))
        else:
            instance = of_points(points, None, reading.metric)
        assert instance._layout
        metric = instance._distances.metric.name  # type: ignore[attr-defined]
        if isinstance(sites, Table):
            with located(self._given["sites"]):
                own = instance._layout.crs is not None or reading.crs
                found = read_sites(sites, reading if own else replace(reading, metric=metric), [])
                instance = with_located_sites(instance, found)
        elif sites is not None and instance._layout:
            instance = instance._with_places(of_points(instance._layout.clients, sites, metric))
        ids, site_ids = self._given.get("ids"), self._given.get("site_ids")
        return instance._renamed(
            site_ids if sites is None and ids is None and isinstance(instance.ids, range) else ids, site_ids
        )

    def _bare(self, key: str, value: Any) -> Any:
        """A table of numbers without a header is an array."""
        if (
            not isinstance(value, Table)
            or value.has_header
            or not all(map(value.is_numeric, value.everything))
        ):
            return value
        with located(self._given[key]):
            return np.column_stack([value.numbers(column) for column in value.everything])

    def matrix(self) -> BaseInstance:
        value, ids, site_ids = self.content("distances"), self._given.get("ids"), self._given.get("site_ids")
        if not isinstance(value, Table):
            return of_distances(
                value, None, ids, site_ids, self._reading.blank_unreachable, self._reading.triangle
            )
        with located(self._given["distances"]):
            instance = (long_instance if is_long(value, self._reading) else wide_instance)(
                value, self._reading
            )
        return instance._renamed(ids, site_ids)
