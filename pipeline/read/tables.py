"""An instance from a table of any kind, and the side tables that go with any instance."""

from dataclasses import replace

import numpy as np

from pipeline.problem.instance import BaseInstance
from pipeline.problem.systems import find_system
from pipeline.problem.validate import clean_weights
from pipeline.read import names
from pipeline.read.kinds import kind_of
from pipeline.read.pair_tables import edge_instance, long_instance
from pipeline.read.point_tables import (
    has_coordinates,
    point_instance,
    read_points,
    read_sites,
    with_located_sites,
)
from pipeline.read.reading import Reading
from pipeline.read.table import Table
from pipeline.read.weights import read_weights
from pipeline.read.wide_tables import wide_instance
from pipeline.runtime.errors import InputError, listing, located, quote

_COSTS = {"matrix": wide_instance, "long": long_instance, "edges": edge_instance}


def table_instance(table: Table, reading: Reading, sites: Table | None = None) -> BaseInstance:
    kind = kind_of(table, reading)
    if kind == "points":
        # --crs is for the input that has no system of its own.
        for_sites = (
            sites is not None
            and not (sites.geometry and sites.geometry.crs)
            and table.geometry
            and table.geometry.crs
        )
        clients = read_points(table, replace(reading, crs=None) if for_sites else reading)
        if (
            reading.crs
            and sites is None
            and clients.system
            and clients.system.geographic
            and not find_system(reading.crs).geographic
        ):
            raise InputError(
                "--crs names a planar system, but the coordinates are latitude and longitude;"
                " name others with --columns"
            )
        instance = replace(point_instance(clients), _account=table.account(kind, clients.roles))
    else:
        instance = _COSTS[kind](table, reading)
    instance = with_warnings(instance, table.warnings)
    return instance if sites is None else with_sites(instance, sites, reading)


def with_warnings(instance: BaseInstance, warnings: list[str]) -> BaseInstance:
    return replace(instance, warnings=tuple(dict.fromkeys((*instance.warnings, *warnings))))


def with_sites(instance: BaseInstance, table: Table, reading: Reading) -> BaseInstance:
    """The table's points as the sites, if both have coordinates. Else the sites whose ids it lists."""
    metric = getattr(instance._distances, "metric", None)
    with located(reading.sites or "sites"):
        if metric is None or instance._layout is None or not has_coordinates(table):
            instance = with_listed_sites(instance, table)
        else:
            axes = instance._account.roles["coordinates"] if instance._account else []
            if not axes and not table.geometry and not reading.crs:
                reading = replace(reading, metric=metric.name)
            instance = with_located_sites(instance, read_sites(table, reading, axes))
    return with_warnings(instance, table.warnings)


def with_listed_sites(instance: BaseInstance, table: Table) -> BaseInstance:
    """Keeps the sites whose ids the table lists."""
    known = set(map(str, instance.site_ids))
    column = _joining_column(table, known)
    ids = table.ids(column)
    # A list of ids looks the same with and without a header; only the instance can tell.
    if table.has_header and table.names[column] in known:
        ids.insert(0, table.names[column])
    elif (
        not table.has_header and len(ids) > 1 and ids[0] not in known and not any(c.isdigit() for c in ids[0])
    ):
        table.warnings.append(f"the first line of the sites, {quote(ids.pop(0))}, was read as a header")
    return instance._with_sites(ids)


def with_weights(instance: BaseInstance, table: Table, name: str | None) -> BaseInstance:
    """Weights joined by id. Only clients without ids, and a table of one column, are joined by order."""
    if len(table.names) == 1:
        if not isinstance(instance.ids, range):
            raise InputError("has no column of ids, but weights are joined by id")
        return replace(instance, weights=clean_weights(read_weights(table, 0), instance.n_clients))
    wanted = list(map(str, instance.ids))
    named = [table.find(name, "--weight")] if name else table.matching(names.WEIGHT)
    key = _joining_column(table, set(wanted), named)
    options = named or [
        c for c in range(len(table.names)) if c != key and table.is_numeric(c) and table.names[c]
    ]
    if len(options) != 1:
        raise InputError(
            f"cannot tell which of the columns {listing(table.names)} is the weight; choose with --weight"
        )
    row_of = {text: row for row, text in enumerate(table.ids(key))}
    if missing := [client for client in wanted if client not in row_of]:
        bare = {text.lstrip("0") for text in row_of}
        hint = "; the ids differ in their leading zeros" if missing[0].lstrip("0") in bare else ""
        raise InputError(f"column {quote(table.names[key])} has no row for client {listing(missing)}{hint}")
    if extra := sorted(set(row_of) - set(wanted)):
        table.warnings.append(f"the weights of {listing(extra, 3)} were not used: there are no such clients")
    weights = read_weights(table, options[0])[np.array([row_of[client] for client in wanted])]
    note = f"weights {quote(table.names[options[0]])}, joined on {quote(table.names[key])}"
    return replace(
        instance, weights=clean_weights(weights, instance.n_clients), notes=(*instance.notes, note)
    )


def _joining_column(table: Table, ids: set[str], without: list[int] | None = None) -> int:
    """The column that holds most of `ids`. Among equals, one named like an id, then the first."""
    columns = [c for c in range(min(len(table.names), 100)) if c not in (without or ())] or [0]
    labels, exact = table.matching(names.LABEL), table.matching(names.ID)
    return max(columns, key=lambda c: (len(ids.intersection(table.texts(c))), c in exact, c in labels, -c))
