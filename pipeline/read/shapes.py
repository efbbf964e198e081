"""Geometry as points."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lp.arrays import Floats
from pipeline.problem.validate import Place
from pipeline.runtime.errors import InputError, quote
from pipeline.runtime.extras import require

WKT = re.compile(r"(?:SRID=([0-9]+);)?\s*(?:MULTI)?(?:POINT|POLYGON|LINESTRING)\s*[ZM]*\s*\(", re.IGNORECASE)
_POINT = re.compile(r"(?:SRID=[0-9]+;)?\s*POINT\s*[ZM]*\s*\(\s*(\S+)\s+([^\s)]+)[^)]*\)", re.IGNORECASE)


@dataclass(frozen=True)
class Shapes:
    """One for each row: WKT, WKB, a GeoJSON geometry or a shapely one."""

    items: Sequence[Any]
    crs: str | None
    name: str = "geometry"

    def points(self, place: Place) -> tuple[Floats, str]:
        """[x, y] for each, and what the summary must say of shapes that are no points."""
        simple = [_plain_point(item) for item in self.items]
        if None not in simple:
            return np.array(simple, float), ""
        shapely = require("shapely", "geo", "reading geometry")
        shapes = np.array([_shape(shapely, item, place, row) for row, item in enumerate(self.items)], object)
        inside, kinds = shapely.point_on_surface(shapes), shapely.get_dimensions(shapes)
        note = "; each polygon stands for a point inside it" * bool((kinds == 2).any())
        note += "; each line stands for a point on it" * bool((kinds == 1).any())
        note += "; a group of points stands for its middle one" * bool(
            (shapely.get_type_id(shapes) == 4).any()
        )
        return shapely.get_coordinates(inside), note


def _plain_point(item: Any) -> tuple[float, float] | None:
    """Points in text need no extra."""
    try:
        if isinstance(item, str) and (found := _POINT.fullmatch(item)):
            return float(found[1]), float(found[2])
        if isinstance(item, dict) and item.get("type") == "Point":
            return float(item["coordinates"][0]), float(item["coordinates"][1])
    except (ValueError, TypeError, LookupError, OverflowError):
        pass
    return None


def _shape(shapely: Any, item: Any, place: Place, row: int) -> Any:
    try:
        if isinstance(item, str):
            item = shapely.from_wkt(re.sub(r"(?i)^SRID=[0-9]+;", "", item)) if item else None
        elif isinstance(item, bytes):
            item = shapely.from_wkb(item)
        elif isinstance(item, dict):
            item = shapely.geometry.shape(item)
        if item is not None and not item.is_empty:
            return item
    except Exception as error:  # shapely passes on whatever its parsers raise
        raise InputError(f"{place(row)} is not valid geometry ({quote(str(error))})") from None
    raise InputError(f"{place(row)} is empty, but every row needs a place")
