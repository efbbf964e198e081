"""A result as JSON, as a CSV of assignments, or as GeoJSON."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lp.arrays import Floats
from pipeline.problem.instance import BaseInstance
from pipeline.problem.record import Record, SweepPoint, finite_or_none
from pipeline.runtime.errors import InputError
from pipeline.runtime.files import check_writable, write_text

_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def check_output(path: Path, instance: BaseInstance) -> None:
    """Refuse an output that cannot be written, before solving."""
    check_writable(path)
    suffix, layout = path.suffix.lower(), instance._layout
    if suffix not in (".json", ".csv", ".geojson", ""):
        raise InputError(f"{path}: the output must be .json, .csv or .geojson")
    if suffix == ".geojson" and (layout is None or layout.clients.shape[1] != 2):
        raise InputError(
            f"{path}: GeoJSON needs two coordinates for each point, which this instance does not have"
        )


def output_warnings(path: Path, instance: BaseInstance) -> list[str]:
    layout = instance._layout
    if path.suffix.lower() != ".geojson" or layout is None or layout.geographic or layout.crs:
        return []
    return [
        f"{path}: GeoJSON holds degrees, but planar coordinates were written as they are;"
        " --crs names their system"
    ]


def write_result(path: Path, instance: BaseInstance, result: Record) -> None:
    suffix = path.suffix.lower()
    if suffix == ".csv":
        write_csv(path, *_assignment_table(instance, result))
    elif suffix == ".geojson":
        write_text(path, _geojson(instance, result))
    else:
        result.save(path)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(header)
    writer.writerows([f"'{cell}" if _is_formula(cell) else cell for cell in row] for row in rows)
    text = buffer.getvalue()
    write_text(path, text, "utf-8" if text.isascii() else "utf-8-sig")  # without the mark, Excel garbles it


def _is_formula(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_FORMULA.match(cell)) and not _NUMBER.fullmatch(cell)


def _assignments(instance: BaseInstance, result: Record) -> Iterable[tuple[Any, Any, float | None]]:
    for client, site, distance in zip(
        instance.ids, result.assignment, result.distances.tolist(), strict=True
    ):
        yield client, None if site is None else instance.site_ids[site], finite_or_none(distance)


def _marks(result: Record) -> dict[str, list[bool]]:
    """What the question says of each client."""
    clients, marks = np.arange(len(result.distances)), {}
    if result.question and result.covered is not None:
        marks["covered"] = result.distances <= result.question["cover"]
    if result.outliers is not None:
        marks["outlier"] = np.isin(clients, result.outliers)
    if result.not_nearest is not None:
        marks["nearest"] = ~np.isin(clients, result.not_nearest)
    return {name: flags.tolist() for name, flags in marks.items()}


def _assignment_table(
    instance: BaseInstance, result: Record
) -> tuple[Sequence[str], Iterable[Sequence[Any]]]:
    """A row for each client, or for each part of one that is shared."""
    marks, header = _marks(result), ("client", "center", "distance")
    if not result.flows:
        return (*header, *marks), (
            (*row, *own) for row, *own in zip(_assignments(instance, result), *marks.values(), strict=True)
        )
    clients, sites, shares = zip(*result.flows, strict=True)
    trips = instance._distances.paired(np.array(clients), np.array(sites))
    nearest = trips <= instance._distances.nearest(np.array(result.centers))[1][list(clients)] * (1 + 1e-12)
    ids = [instance.ids[j] for j in clients], [instance.site_ids[i] for i in sites]
    return (*header, "nearest", "share"), zip(*ids, trips.tolist(), nearest.tolist(), shares, strict=True)


def sweep_table(
    instance: BaseInstance, points: Sequence[SweepPoint]
) -> tuple[Sequence[str], Iterable[Sequence[Any]]]:
    header = ["k", "norm", "cost", "bound", "gap", "seconds", *(f"as {norm}" for norm in points[0].scores)]
    rows = []
    for point in points:
        r = point.result
        share = [] if r.covered is None else [r.covered / instance.weights.sum()]
        rows.append([r.k, r.norm, r.cost, r.lower_bound, r.gap, r.seconds, *point.scores.values(), *share])
    return header + ["share"] * (points[0].result.covered is not None), rows


def _geojson(instance: BaseInstance, result: Record) -> str:
    layout = instance._layout
    assert layout is not None

    def feature(point: Floats, **properties: Any) -> str:
        geometry = {"type": "Point", "coordinates": point.tolist()}
        return json.dumps(
            {"type": "Feature", "geometry": geometry, "properties": properties}, allow_nan=False
        )

    rows = zip(
        layout.lon_lat(layout.clients), instance.weights.tolist(), _assignments(instance, result), strict=True
    )
    marks = _marks(result)
    features = [
        feature(
            point,
            role="client",
            id=client,
            weight=weight,
            center=center,
            distance=distance,
            **{name: flags[at] for name, flags in marks.items()},
        )
        for at, (point, weight, (client, center, distance)) in enumerate(rows)
    ]
    features += [
        feature(
            point,
            role="center",
            id=c.id,
            name=c.name,
            fixed=c.fixed,
            clients=c.clients,
            load=c.load,
            **({} if c.used is None else {"used": c.used, "capacity": c.capacity}),
        )
        for c, point in zip(result.clusters, layout.lon_lat(layout.sites[result.centers]), strict=True)
    ]
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"
