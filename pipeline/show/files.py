"""A result as JSON, as a CSV of assignments, or as GeoJSON."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from lp.arrays import Floats
from pipeline.instance import Instance
from pipeline.result import Result, finite_or_none
from pipeline.runtime.errors import InputError
from pipeline.runtime.files import check_writable, write_text

_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def check_output(path: Path, instance: Instance) -> None:
    """Refuse an output that cannot be written, before solving."""
    check_writable(path)
    suffix, layout = path.suffix.lower(), instance._layout
    if suffix not in (".json", ".csv", ".geojson", ""):
        raise InputError(f"{path}: the output must be .json, .csv or .geojson")
    if suffix == ".geojson" and (layout is None or layout.clients.shape[1] != 2):
        raise InputError(
            f"{path}: GeoJSON needs two coordinates for each point, which this instance does not have"
        )


def write_result(path: Path, instance: Instance, result: Result) -> None:
    suffix = path.suffix.lower()
    if suffix == ".csv":
        write_csv(path, ("client", "center", "distance"), _assignments(instance, result))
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


def _assignments(instance: Instance, result: Result) -> Iterable[tuple[Any, Any, float | None]]:
    for client, site, distance in zip(
        instance.ids, result.assignment, result.distances.tolist(), strict=True
    ):
        yield client, None if site is None else instance.site_ids[site], finite_or_none(distance)


def _geojson(instance: Instance, result: Result) -> str:
    layout = instance._layout
    assert layout is not None

    def feature(point: Floats, **properties: Any) -> str:
        x, y = point.tolist()
        position = [y if abs(y) <= 180 else (y + 180) % 360 - 180, x] if layout.geographic else [x, y]
        geometry = {"type": "Point", "coordinates": position}
        return json.dumps(
            {"type": "Feature", "geometry": geometry, "properties": properties}, allow_nan=False
        )

    rows = zip(layout.clients, instance.weights.tolist(), _assignments(instance, result), strict=True)
    features = [
        feature(point, role="client", id=client, weight=weight, center=center, distance=distance)
        for point, weight, (client, center, distance) in rows
    ]
    features += [
        feature(
            layout.sites[c.center],
            role="center",
            id=c.id,
            name=c.name,
            fixed=c.fixed,
            clients=c.clients,
            load=c.load,
        )
        for c in result.clusters
    ]
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"
