"""The frames that a caller passes to `Instance`. Their columns get their roles as in a file."""

from dataclasses import replace
from typing import Any

from pipeline.problem.instance import BaseInstance, of_points
from pipeline.read import names
from pipeline.read.columns import Cells
from pipeline.read.frames import frame_table, is_frame
from pipeline.read.kinds import is_long
from pipeline.read.pair_tables import edge_lengths
from pipeline.read.pairs import pair_columns
from pipeline.read.reading import Reading
from pipeline.read.table import Table
from pipeline.read.tables import table_instance


def from_frame(frame: Any, reading: Reading, sites: Any = None) -> BaseInstance:
    """`reading.kind` is points, or None for a wide or a long table of costs."""
    table = frame_table(frame)
    kind = reading.kind or ("long" if is_long(table, reading) else "matrix")
    reading = replace(reading, kind=kind)
    labelled = not table.matching(names.ID) and _has_labels(frame) and kind != "long"
    numbered = getattr(getattr(frame.columns, "dtype", None), "kind", "") in ("i", "u")
    if kind == "points" and numbered and not reading.columns:  # a wrapped array: all of it is coordinates
        reading = replace(reading, columns=table.names)
    if labelled:
        table = _with_index(table, frame)
    elif kind == "matrix" and numbered and not reading.id and all(map(table.is_numeric, table.everything)):
        reading = replace(reading, id="none")
    sites = sites.to_frame() if hasattr(sites, "geom_type") and not is_frame(sites) else sites
    if sites is None or is_frame(sites):
        places = None if sites is None else frame_table(sites)
        if places is not None and _has_labels(sites) and not places.matching(names.ID):
            places = _with_index(places, sites)
        instance = table_instance(table, reading, places)
    else:
        alone = table_instance(table, reading)
        instance = alone._with_places(of_points(alone._layout.clients, sites, alone._distances.metric.name))  # type: ignore[union-attr, attr-defined]
    if labelled and frame.index.dtype.kind in "iu" and not reading.id:
        instance = instance._renamed(frame.index.tolist(), None)
    if kind == "matrix" and numbered and instance.site_ids is not instance.ids:
        instance = instance._renamed(None, [int(site) for site in instance.site_ids])
    return instance


def frame_edges(frame: Any, length: str | None) -> tuple[list[tuple[Any, Any, float]], list[str]]:
    """The edges, and the doubts about them. Ids keep their type."""
    table = frame_table(frame)
    tail, head, cost = pair_columns(table, Reading(cost=length), edges=True)
    ends = (table.columns[column].cells() for column in (tail, head))
    return list(zip(*ends, edge_lengths(table, cost), strict=True)), table.warnings


def _has_labels(frame: Any) -> bool:
    """Whether a pandas index can serve as ids, and is more than the positions."""
    index = frame.index if hasattr(frame, "iloc") else None
    return index is not None and index.is_unique and index.tolist() != list(range(len(frame)))


def _with_index(table: Table, frame: Any) -> Table:
    labels = Cells([str(label) for label in frame.index])
    return replace(table, names=["id", *table.names], columns=[labels, *table.columns])
