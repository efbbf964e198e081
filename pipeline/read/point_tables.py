"""Tables with one point a row."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lp.arrays import Floats
from pipeline.problem.instance import BaseInstance, of_points
from pipeline.problem.sources import coordinates, find_metric
from pipeline.problem.systems import WGS84, System, find_system, transformed
from pipeline.problem.validate import Distinct
from pipeline.read import names
from pipeline.read.axes import doubt_other_axes, named_axes, other_axes
from pipeline.read.reading import Reading
from pipeline.read.table import Table
from pipeline.read.weights import read_weights, warn_of_unused_weights, weight_column
from pipeline.runtime.errors import InputError, listing, quote


@dataclass(frozen=True)
class PointTable:
    points: Floats  # [latitude, longitude] under haversine
    axes: list[str]
    metric: str
    system: System | None
    ids: Distinct | None
    labels: list[str] | None  # names, where they are not the ids
    weights: Floats | None
    note: str
    roles: dict[str, Any]


def read_points(table: Table, reading: Reading) -> PointTable:
    reading.refuse("a table of points", "cost", "directed", "blank_unreachable", "triangle")
    chosen = [table.find(name, "--columns") for name in reading.columns or ()]
    weight = weight_column(table, reading, chosen)
    identity, label = _id_columns(table, reading, [*chosen, weight])
    found = _axes(table, chosen, [identity, label, weight])
    axes, geographic, shaped, remark = *(found or ([], False)), not found and table.geometry, ""
    if shaped:
        values, remark = shaped.points(
            lambda row: f"{table.row_word} {table.lines[row]}: {quote(shaped.name)}"
        )
        titles = [shaped.name]
    else:
        if not found:
            identity, axes = _last_resort(table, reading, identity, label, weight)
        values, titles = np.column_stack([table.numbers(c) for c in axes]), [table.names[c] for c in axes]
        if not found:
            doubt_other_axes(table, axes, np.nan_to_num(values, posinf=0, neginf=0))
    system = _system(table, reading, geographic, shaped.crs if shaped else None, values)
    metric = find_metric(reading.metric or ("haversine" if system and system.geographic else "euclidean"))
    as_xy = bool(
        shaped or (reading.crs and not geographic) or (not chosen and axes[:1] == table.matching(names.X))
    )
    if metric.name == "haversine" and as_xy and not geographic:  # in GIS, x is the longitude
        if system and system.code != WGS84:
            values, system = transformed(values, system.code, WGS84), find_system(WGS84)
        values, axes, titles = values[:, ::-1], axes[::-1], titles[::-1]
    if shaped and not system and not reading.metric and (np.abs(values) <= (360, 90)).all():
        table.warnings.append(
            "the geometry has no coordinate system, and was read as planar; for degrees pass --crs EPSG:4326"
        )

    def place(row: int, axis: int = 0) -> str:
        return (
            table.place(row, axes[axis])
            if axes
            else f"{table.row_word} {table.lines[row]} (if not in degrees, pass --crs)"
        )

    roles = table.roles(id=identity, name=label, weight=weight)
    used = [
        f"{metric.name} coordinates {listing(titles)}"
        + (f" in {system.name}" if system and not geographic else "")
        + remark
    ]
    used += [f"{role} {quote(name)}" for role, name in roles.items()]
    idle = [
        c
        for c in table.everything
        if c not in (*axes, identity, label, weight) and table.names[c] not in titles
    ]
    if idle:
        used.append(f"not used: {listing(table.names[c] for c in idle)}")
    if weight is None and not reading.weight and not reading.weights:
        warn_of_unused_weights(
            table, [c for c in table.matching(f"{names.COUNTED}|{names.AMOUNT}") if c in idle]
        )
    return PointTable(
        coordinates(values, "points", metric, place),
        titles,
        metric.name,
        system if metric.name == "haversine" or not (system and system.geographic) else None,
        None if identity is None else Distinct(table.ids(identity)),
        None if label is None else table.texts(label),
        None if weight is None else read_weights(table, weight),
        "; ".join(used),
        {"coordinates": titles} | roles,
    )


def has_coordinates(table: Table) -> bool:
    """Whether this is more than a list of ids."""
    labels = table.matching(f"{names.LABEL}|{names.INDEX}")
    numeric = len(table.names) > 1 and any(table.is_numeric(c) for c in table.everything if c not in labels)
    return numeric or bool(table.geometry or table.matching(names.X))


def read_sites(table: Table, reading: Reading, axes: list[str]) -> PointTable:
    """Candidate sites, on the clients' `axes` where the table has those."""
    own = {name.lower() for name in table.names}
    same = bool(axes) and all(axis.lower() in own for axis in axes)
    by_name = (
        same and (reading.columns or not table.matching(f"{names.LATITUDE}|{names.X}")) and not table.geometry
    )
    identity = reading.id if reading.id and reading.id.lower() in own else None
    crs = None if table.geometry and table.geometry.crs else reading.crs
    choices = Reading(
        columns=axes if by_name else None, id=identity, weight="none", metric=reading.metric, crs=crs
    )
    return read_points(table, choices)


def point_instance(clients: PointTable) -> BaseInstance:
    instance = of_points(clients.points, None, clients.metric, clients.weights, clients.ids)
    layout, system = instance._layout, clients.system
    return replace(
        instance,
        names=clients.labels,
        site_names=clients.labels,
        notes=(clients.note,),
        unit=system.unit if system else instance.unit or names.unit_of(clients.axes[0]),
        _layout=replace(layout, crs=system.code) if layout and system else layout,
    )


def with_located_sites(instance: BaseInstance, sites: PointTable) -> BaseInstance:
    """The sites are brought into the clients' coordinate system."""
    layout, metric, points = instance._layout, instance._distances.metric.name, sites.points  # type: ignore[attr-defined]
    assert layout is not None
    target = WGS84 if layout.geographic else layout.crs
    if target and sites.system and sites.system.code != target:
        points = transformed(
            points[:, ::-1] if sites.system.geographic else points, sites.system.code, target
        )
        points = points[:, ::-1] if layout.geographic else points
    elif sites.metric != metric:
        raise InputError(
            f"the sites have {sites.metric} coordinates, but the clients have {metric} ones;"
            " --crs names the system of planar coordinates"
        )
    made = instance._with_places(of_points(layout.clients, points, metric, site_ids=sites.ids))
    return replace(made, site_names=sites.labels, notes=(*instance.notes, f"sites: {sites.note}"))


def _axes(table: Table, chosen: list[int], taken: list[int | None]) -> tuple[list[int], bool] | None:
    """A map's geometry goes before any column. A frame's goes before x and y, and WKT text before none."""
    if len(chosen) == 1 and table.geometry and table.geometry.name == table.names[chosen[0]]:
        return None
    if table.shapes and table.is_map and not chosen:
        return None
    found = named_axes(table, chosen, taken)
    return None if found and table.shapes and not chosen and not found[1] else found


def _system(
    table: Table, reading: Reading, geographic: bool, own: str | None, values: Floats
) -> System | None:
    code = WGS84 if geographic else reading.crs or own
    if code is None:
        return None
    if values.shape[1] != 2 and not (values.shape[1] == 3 and not find_system(code).geographic):
        raise InputError(f"--crs needs two coordinates, not {values.shape[1]}; name them with --columns")
    system = find_system(code)
    if re.search("(?i)pseudo.mercator|web.mercator|world mercator", system.name) and not reading.metric:
        table.warnings.append(
            f"{system.name} stretches distances away from the equator; --metric haversine gives true ones"
        )
    return system


def _last_resort(
    table: Table, reading: Reading, identity: int | None, label: int | None, weight: int | None
) -> tuple[int | None, list[int]]:
    """The id and the coordinates, where no name tells them."""
    declined = (reading.weight or "").lower() == "none"
    axes = other_axes(table, [identity, label, weight], weighed=not declined)
    codes = [c for c in axes[:50] if table.is_code(c)]
    if len(codes) == 1 and len(axes) > 2 and reading.id != "none":
        axes.remove(codes[0])
        identity = codes[0] if identity is None else identity
        table.warnings.append(
            f"read {table.title(codes[0])} as ids; if it is a coordinate,"
            " name it in --columns or pass --id none"
        )
    if weight in table.matching(names.BODY_WEIGHT) and not reading.weight and weight is not None:
        table.warnings.append(
            f"read {table.title(weight)} as how much each row counts; --weight none reads it as a feature,"
            f" and --weight {table.flag_name(weight)} confirms it"
        )
    return identity, axes


def _id_columns(table: Table, reading: Reading, taken: list[int | None]) -> tuple[int | None, int | None]:
    """The id and the name. A name serves as the id if there is no other and no name repeats."""
    labels = table.matching(names.NAME, taken)
    if reading.id is not None:
        identity = None if reading.id.lower() == "none" else table.find(reading.id, "--id")
    elif ids := table.matching(names.ID, taken):
        if len(ids) > 1:
            raise InputError(
                f"several columns are called {quote(table.names[ids[0]])}; give --id a column number"
            )
        identity = ids[0]
    else:
        shaped = table.geometry and table.names[:1] == [table.geometry.name]
        first = [0] if table.names and 0 not in taken and not table.is_numeric(0) and not shaped else []
        options = [*labels, *table.matching(names.LABEL, taken), *first]
        identity = next((column for column in options if table.is_distinct(column)), None)
        if identity is None and labels:
            table.warnings.append(
                f"names in column {quote(table.names[labels[0]])} repeat; ids are positions from 0"
            )
    return identity, next((column for column in labels if column != identity), None)
