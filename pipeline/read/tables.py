"""An instance from a table of any kind, and the side tables that go with any instance."""

from dataclasses import replace

import numpy as np

from pipeline.instance import Instance
from pipeline.problem.validate import clean_weights
from pipeline.read import names
from pipeline.read.cost_tables import edge_instance, long_instance, wide_instance
from pipeline.read.kinds import kind_of
from pipeline.read.point_tables import (
    has_coordinates,
    point_instance,
    read_points,
    read_sites,
    read_weights,
)
from pipeline.read.reading import Reading
from pipeline.read.table import Table
from pipeline.runtime.errors import InputError, listing, located, quote


def table_instance(table: Table, reading: Reading, sites: Table | None = None) -> Instance:
    kind = kind_of(table, reading)
    if kind == "points":
        clients, places = read_points(table, reading), None
        if sites is not None and has_coordinates(sites):
            with located(reading.sites or "sites"):
                places = read_sites(sites, reading, clients)
        instance = point_instance(clients, places)
        listed = sites if places is None else None
    else:
        instance = {"matrix": wide_instance, "long": long_instance, "edges": edge_instance}[kind](
            table, reading
        )
        listed = sites
    if listed is not None:
        with located(reading.sites or "sites"):
            instance = with_listed_sites(instance, listed)
    return with_warnings(instance, [*table.warnings, *(sites.warnings if sites is not None else ())])


def with_warnings(instance: Instance, warnings: list[str]) -> Instance:
    return replace(instance, warnings=(*instance.warnings, *warnings))


def with_located_sites(instance: Instance, table: Table) -> Instance:
    """The clients of an instance with coordinates, and the table's points as its sites."""
    metric = getattr(instance._distances, "metric", None)
    if metric is None or instance._layout is None:
        return with_listed_sites(instance, table)
    sites = read_points(table, Reading(metric=metric.name, weight="none"))
    made = Instance.from_points(
        instance._layout.clients, sites=sites.points, metric=metric.name, ids=instance.ids, site_ids=sites.ids
    )
    fixed = [instance.site_ids[site] for site in instance.fixed]
    made = made._finished(instance.weights, fixed, instance.k, instance.norm, instance.name)
    return replace(
        made,
        names=instance.names,
        site_names=sites.labels,
        notes=(*instance.notes, f"sites: {sites.note}"),
        warnings=instance.warnings,
    )


def with_listed_sites(instance: Instance, table: Table) -> Instance:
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


def with_weights(instance: Instance, table: Table, name: str | None) -> Instance:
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
