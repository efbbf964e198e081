"""Tables with one point a row."""

from dataclasses import dataclass, replace

import numpy as np

from lp.arrays import Floats
from pipeline.instance import Instance
from pipeline.problem.sources import coordinates, find_metric
from pipeline.problem.validate import clean_weights
from pipeline.read import names
from pipeline.read.reading import Reading
from pipeline.read.table import Table
from pipeline.runtime.errors import InputError, listing, quote


@dataclass(frozen=True)
class PointTable:
    points: Floats
    axes: list[str]
    metric: str
    ids: list[str] | None
    labels: list[str] | None  # names, where they are not the ids
    weights: Floats | None
    note: str


def read_points(table: Table, reading: Reading) -> PointTable:
    reading.refuse("a table of points", "cost", "directed", "blank_unreachable")
    chosen = [table.find(name, "--columns") for name in reading.columns or ()]
    weight = weight_column(table, reading, chosen)
    identity, label = _id_columns(table, reading, [*chosen, weight])
    axes, geographic = _axes(table, chosen, [identity, label, weight])
    metric = find_metric(reading.metric or ("haversine" if geographic else "euclidean"))
    if metric.name == "haversine" and not chosen and axes[:1] == table.matching(names.X):
        axes = axes[::-1]  # in GIS exports, x is the longitude
    values = np.column_stack([table.numbers(column) for column in axes])
    points = coordinates(values, "points", metric, lambda row, axis=0: table.place(row, axes[axis]))
    used = [f"{metric.name} coordinates {listing(table.names[c] for c in axes)}"]
    roles = (("id", identity), ("name", label), ("weight", weight))
    used += [f"{role} {quote(table.names[column])}" for role, column in roles if column is not None]
    if ignored := [name for c, name in enumerate(table.names) if c not in (*axes, identity, label, weight)]:
        used.append(f"not used: {listing(ignored)}")
    return PointTable(
        points,
        [table.names[column] for column in axes],
        metric.name,
        None if identity is None else table.ids(identity),
        None if label is None else table.texts(label),
        None if weight is None else read_weights(table, weight),
        "; ".join(used),
    )


def has_coordinates(table: Table) -> bool:
    """Whether this is more than a list of ids."""
    labels = table.matching(f"{names.LABEL}|{names.INDEX}")
    return (
        len(table.names) > 1 and any(table.is_numeric(c) for c in range(len(table.names)) if c not in labels)
    ) or bool(table.matching(names.X))


def read_sites(table: Table, reading: Reading, clients: PointTable) -> PointTable:
    """Candidate sites, on the same axes as the clients."""
    own = {name.lower() for name in table.names}
    same = all(axis.lower() in own for axis in clients.axes)
    identity = reading.id if reading.id and reading.id.lower() in own else None
    choices = Reading(
        columns=clients.axes if same and reading.columns else None,
        id=identity,
        weight="none",
        metric=reading.metric,
    )
    if same and not table.matching(f"{names.LATITUDE}|{names.X}"):
        choices = replace(choices, columns=clients.axes)
    sites = read_points(table, choices)
    if sites.metric != clients.metric:
        raise InputError(
            f"the sites have {sites.metric} coordinates, but the clients have {clients.metric} ones"
        )
    return sites


def point_instance(clients: PointTable, sites: PointTable | None) -> Instance:
    instance = Instance.from_points(
        clients.points,
        sites=sites and sites.points,
        metric=clients.metric,
        weights=clients.weights,
        ids=clients.ids,
        site_ids=sites and sites.ids,
    )
    notes = (clients.note, f"sites: {sites.note}") if sites else (clients.note,)
    return replace(instance, names=clients.labels, site_names=(sites or clients).labels, notes=notes)


def weight_column(table: Table, reading: Reading, taken: list[int]) -> int | None:
    if reading.weight is not None and reading.weights is None:
        return None if reading.weight.lower() == "none" else table.find(reading.weight, "--weight")
    found = table.matching(names.WEIGHT, taken)
    if len(found) > 1 and reading.weights is None:
        shown = listing(table.names[column] for column in found)
        raise InputError(
            f"columns {shown} could each be the weight; choose with --weight, or pass --weight none"
        )
    return found[0] if found and reading.weights is None else None


def read_weights(table: Table, column: int) -> Floats:
    return clean_weights(table.numbers(column), len(table), lambda row: table.place(row, column))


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
        words = [c for c in range(min(len(table.names), 50)) if c not in taken and not table.is_numeric(c)]
        first = words[:1] if words[:1] == [0] else []
        options = [*labels, *table.matching(names.LABEL, taken), *first]
        identity = next((c for c in options if len(set(table.texts(c)) - {""}) == len(table)), None)
        if identity is None and labels:
            table.warnings.append(
                f"names in column {quote(table.names[labels[0]])} repeat; ids are positions from 0"
            )
    return identity, next((column for column in labels if column != identity), None)


def _axes(table: Table, chosen: list[int], taken: list[int | None]) -> tuple[list[int], bool]:
    """The coordinate columns, and whether they are latitude and longitude."""
    latitudes, longitudes = table.matching(names.LATITUDE, taken), table.matching(names.LONGITUDE, taken)
    if chosen:
        if clash := [c for c in chosen if c in taken or chosen.count(c) > 1]:
            raise InputError(f"--columns: {quote(table.names[clash[0]])} is used twice")
        pair = [c for c in latitudes if c in chosen] + [c for c in longitudes if c in chosen]
        geographic = len(chosen) == 2 == len(pair) and pair[0] in latitudes and pair[1] in longitudes
        return (pair if geographic else chosen), geographic
    planar = [table.matching(pattern, taken) for pattern in (names.X, names.Y, names.Z)]
    for found, geographic in (([latitudes, longitudes], True), (planar, False)):
        if found[0] and found[1]:
            if several := next((columns for columns in found if len(columns) > 1), None):
                shown = listing(table.names[column] for column in several)
                raise InputError(f"columns {shown} could each be a coordinate; choose with --columns")
            return [columns[0] for columns in found if columns], geographic
    if latitudes or longitudes:
        missing = "longitude" if latitudes else "latitude"
        raise InputError(
            f"found no {missing} among the columns {listing(table.names)}; name both with --columns"
        )
    return _other_axes(table, taken), False


def _other_axes(table: Table, taken: list[int | None]) -> list[int]:
    """Every numeric column that is not named like an id or a weight."""
    others = table.matching(f"{names.LABEL}|{names.INDEX}|{names.WEIGHT}", taken)
    axes = [c for c in range(len(table.names)) if c not in taken and c not in others and table.is_numeric(c)]
    if not axes:
        raise InputError(
            f"none of the columns {listing(table.names)} holds coordinates; name them with --columns"
        )
    doubtful = [column for column in table.matching(names.AMOUNT) if column in axes]
    first = table.texts(axes[0])[:1000]
    counts = (
        len(first) > 3
        and first[0] in ("0", "1")
        and first == [str(int(first[0]) + at) for at in range(len(first))]
    )
    if (counts or any(text[:1] == "0" and text[1:].isdigit() for text in first)) and not table.matching(
        names.X
    ):
        doubtful.append(axes[0])
    if doubtful and len(axes) > 1:
        raise InputError(
            f"column {quote(table.names[doubtful[0]])} looks like an id or a weight; name the coordinates"
            " with --columns, and its role with --id or --weight"
        )
    return axes
