"""A layout from site ids, a result, or a table of ids or of coordinates."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.problem.instance import BaseInstance
from pipeline.problem.layouts import Layout
from pipeline.problem.record import Record
from pipeline.problem.sources import coordinates
from pipeline.problem.validate import as_list, positions
from pipeline.read import maps
from pipeline.read.frames import frame_table, is_frame
from pipeline.read.json_files import read_object
from pipeline.read.reading import Reading
from pipeline.read.sources import read_table
from pipeline.read.table import Table
from pipeline.read.tables import with_sites
from pipeline.runtime.errors import InputError, located


def read_layout(given: Any, instance: BaseInstance, name: str, reading: Reading | None = None) -> Layout:
    """`given` is ids, a result, a path, a frame or rows of coordinates. `reading` is the instance's."""
    own = reading or Reading()
    reading = Reading(
        columns=own.columns, metric=own.metric, encoding=own.encoding, decimal=own.decimal, crs=own.crs
    )
    if isinstance(given, str | PathLike):
        with located(f"{name} {given}"):
            content = read_object(Path(given)) if Path(given).suffix.lower() == ".json" else None
            if content is None or maps.is_geojson(content):
                plain = Reading(encoding=reading.encoding, decimal=reading.decimal)
                return _of_table(read_table(Path(given), plain), instance, reading)
            return _of_result(content, instance)
    with located(name):
        if isinstance(given, Record | dict):
            return _of_result(given if isinstance(given, dict) else vars(given), instance)
        if is_frame(given):
            return _of_table(frame_table(given), instance, reading)
        listed = as_list(given, "the layout")
        if listed and isinstance(listed[0], list | tuple | np.ndarray):
            return _of_places(listed, None, instance)
        return Layout(positions(listed, instance.site_ids, "the layout", "a site"))


def _of_result(content: dict[str, Any], instance: BaseInstance) -> Layout:
    ids, places = as_list(content.get("center_ids"), "center_ids"), content.get("added_sites") or []
    return Layout(positions(ids[: len(ids) - len(places)], instance.site_ids, "center_ids", "a site"), places)


def _of_table(table: Table, instance: BaseInstance, reading: Reading) -> Layout:
    bare = BaseInstance(
        instance._distances,
        instance.weights,
        instance.ids,
        instance.site_ids,
        _layout=instance._layout,
        _account=instance._account,
    )
    found = with_sites(bare, table, reading)
    if found.notes and found._layout:  # it has coordinates
        names = found.site_names or (
            None if isinstance(found.site_ids, range) else list(map(str, found.site_ids))
        )
        return _of_places(found._layout.sites, names, instance)
    return Layout(positions(found.site_ids, instance.site_ids, "the layout", "a site"))


def _of_places(rows: Any, names: Any, instance: BaseInstance) -> Layout:
    """A place that is exactly a candidate's is that candidate."""
    metric = getattr(instance._distances, "metric", None)
    if instance._layout is None or metric is None:
        raise InputError("these are coordinates, but the instance has only distances; give site ids")
    points, sites = coordinates(rows, "centers", metric), instance._layout.sites
    near = np.flatnonzero(np.isin(sites[:, 0], points[:, 0]))
    known = {
        tuple(sites[site]): int(site)
        for site in near[np.argsort(np.isin(near, instance.fixed), kind="stable")]
    }
    found = [known.pop(tuple(point), None) for point in points]
    others = [at for at, site in enumerate(found) if site is None]
    return Layout(
        [site for site in found if site is not None],
        points[others].tolist(),
        names and [names[at] for at in others],
    )
