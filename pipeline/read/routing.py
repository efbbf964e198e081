"""The response of OSRM's table service. Rows are its sources."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from pipeline.problem.instance import BaseInstance, Layout, of_distances
from pipeline.read.reading import Reading
from pipeline.runtime.errors import InputError, located, quote, suggestion

_UNITS = {"durations": "s", "distances": "m"}


def is_routing_table(content: dict[str, Any]) -> bool:
    return (
        "durations" in content
        or isinstance(content.get("code"), str)
        or {"distances", "sources"} <= set(content)
    )


def routing_instance(content: dict[str, Any], reading: Reading) -> BaseInstance:
    reading.refuse("an OSRM table", "kind", "columns", "id", "metric", "directed", "crs")
    found = [key for key in _UNITS if content.get(key) is not None]
    if content.get("code", "Ok") != "Ok" or not found:
        raise InputError(f"this OSRM response has no table; its code is {quote(content.get('code'))}")
    if reading.cost and reading.cost not in found:
        raise InputError(
            f"--cost: there is no table {quote(reading.cost)}; {suggestion(reading.cost, found)}"
        )
    key = reading.cost or found[0]
    with located(key):
        instance = of_distances(content[key], triangle="keep")
    layout = None
    with suppress(LookupError, TypeError, ValueError):  # only the map needs them
        ends = [
            np.array([end["location"][1::-1] for end in content[side]], float)
            for side in ("sources", "destinations")
        ]
        if [end.shape for end in ends] == [(count, 2) for count in instance._distances.shape]:
            layout = Layout(ends[0], ends[1], True)
    doubts = ["read the durations; --cost distances reads the distances"] * (
        len(found) > 1 and not reading.cost
    )
    notes = (f"OSRM {key}: sources as clients, destinations as sites",)
    return replace(
        instance, notes=notes, warnings=(*instance.warnings, *doubts), unit=_UNITS[key], _layout=layout
    )
