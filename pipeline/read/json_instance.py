"""The JSON instance file. `instance.schema.json` describes the same keys."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.instance import Instance
from pipeline.read.arrays import read_array
from pipeline.read.cost_tables import long_instance, wide_instance
from pipeline.read.json_files import check_format
from pipeline.read.kinds import is_long
from pipeline.read.point_tables import read_points
from pipeline.read.reading import Reading
from pipeline.read.sheets import read_table
from pipeline.read.table import Table
from pipeline.read.tables import with_warnings, with_weights
from pipeline.runtime.errors import InputError, listing, located, quote, suggestion

FORMAT = 1
_SHARED = ("$schema", "format", "name", "description", "k", "norm", "weights", "ids", "fixed")
_OWN = {"points": ("sites", "metric", "site_ids"), "distances": ("site_ids",), "edges": ("sites", "directed")}
KEYS = tuple(dict.fromkeys([*_SHARED, *_OWN, *(key for keys in _OWN.values() for key in keys)]))
_REFERENCES = ("points", "sites", "distances", "weights")
_TYPES = {"name": str, "description": str, "norm": str, "metric": str, "directed": bool}


def references(content: dict[str, Any]) -> list[str]:
    """The other files that an instance file names."""
    return [content[key] for key in _REFERENCES if isinstance(content.get(key), str)]


def json_instance(content: dict[str, Any], reading: Reading, locate: Callable[[str], Path]) -> Instance:
    reading.refuse("a JSON instance", "kind", "columns", "id", "cost")
    source = _check_keys(content)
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
            else Instance.from_graph(
                given["edges"], sites=given.get("sites"), ids=given.get("ids"), directed=directed
            )
        )
    weights = files.content("weights")
    if isinstance(weights, Table):
        with located(given["weights"]):
            instance, weights = with_weights(instance, weights, None), None
    instance = instance._finished(
        weights, given.get("fixed"), given.get("k"), given.get("norm", "sum"), given.get("name", "")
    )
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
            if suffix not in (".csv", ".tsv", ".xlsx"):
                raise InputError("must be a list, or the path of a .npy, .csv, .tsv or .xlsx file")
            kind = "matrix" if key == "distances" else "points"
            self.tables.append(read_table(self._locate(value), replace(self._reading, kind=kind)))
            return self.tables[-1]

    def points(self) -> Instance:
        arguments: dict[str, Any] = {key: self._given.get(key) for key in ("ids", "site_ids")}
        arguments["metric"] = self._reading.metric
        notes, labels = [], {}
        for key, ids in (("points", "ids"), ("sites", "site_ids")):
            arguments[key] = value = self.content(key)
            if isinstance(value, Table):
                with located(self._given[key]):
                    if not value.has_header and all(map(value.is_numeric, range(len(value.names)))):
                        arguments[key] = np.column_stack([value.numbers(c) for c in range(len(value.names))])
                        continue
                    found = read_points(value, replace(self._reading, metric=arguments["metric"]))
                arguments |= {key: found.points, "metric": found.metric, ids: arguments[ids] or found.ids}
                arguments |= {"weights": found.weights} if key == "points" else {}
                notes.append(f"{self._given[key]}: {found.note}")
                labels[key] = found.labels
        site_names = labels.get("points" if arguments["sites"] is None else "sites")
        instance = Instance.from_points(**arguments)
        return replace(instance, notes=tuple(notes), names=labels.get("points"), site_names=site_names)

    def matrix(self) -> Instance:
        value, ids, site_ids = self.content("distances"), self._given.get("ids"), self._given.get("site_ids")
        if not isinstance(value, Table):
            return Instance.from_distances(value, ids=ids, site_ids=site_ids)
        with located(self._given["distances"]):
            instance = (long_instance if is_long(value) else wide_instance)(value, self._reading)
        return instance._renamed(ids, site_ids)
