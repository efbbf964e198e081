"""pandas frames, read like the tables in files. pandas itself is never imported."""

from dataclasses import replace
from typing import Any

import numpy as np

from pipeline.instance import Instance
from pipeline.read import names
from pipeline.read.cost_tables import edge_lengths, pair_columns
from pipeline.read.kinds import is_long
from pipeline.read.point_tables import read_points
from pipeline.read.reading import Reading
from pipeline.read.table import Table
from pipeline.read.tables import table_instance
from pipeline.runtime.errors import InputError


def from_frame(
    frame: Any, kind: str, sites: Any = None, metric: str | None = None, weights: Any = None, ids: Any = None
) -> Instance:
    """`kind` is points or costs. `weights` and `ids` count here only if they name columns."""
    table = _table(frame)
    if kind == "costs":
        kind = "long" if is_long(table) else "matrix"
    labelled = not table.matching(names.ID) and _has_labels(frame) and kind != "long"
    if labelled:
        table = _table(frame, index=True)
    weight = weights if isinstance(weights, str) else None if weights is None else "none"
    reading = Reading(kind, id=ids if isinstance(ids, str) else None, weight=weight, metric=metric)
    if kind == "points" and frame.columns.dtype.kind in "iu":  # a wrapped array: all of it is coordinates
        reading = replace(reading, columns=[str(name) for name in frame.columns])
    if sites is not None and not hasattr(sites, "iloc"):
        clients = read_points(table, reading)
        made = Instance.from_points(
            clients.points, sites=sites, metric=clients.metric, weights=clients.weights, ids=clients.ids
        )
        return replace(made, notes=(clients.note,))
    instance = table_instance(table, reading, None if sites is None else _table(sites, _has_labels(sites)))
    if labelled and frame.index.dtype.kind in "iu" and not isinstance(ids, str):
        instance = instance._renamed(frame.index.tolist(), None)
    if kind == "matrix" and frame.columns.dtype.kind in "iu":
        instance = instance._renamed(None, [int(site) for site in instance.site_ids])
    return instance


def frame_edges(frame: Any, length: str | None) -> list[tuple[Any, Any, float]]:
    table = _table(frame)
    tail, head, cost = pair_columns(table, Reading(cost=length), edges=True)
    return list(
        zip(
            frame.iloc[:, tail].tolist(), frame.iloc[:, head].tolist(), edge_lengths(table, cost), strict=True
        )
    )


def _has_labels(frame: Any) -> bool:
    """Whether the index can serve as ids, and is more than the positions."""
    return frame.index.is_unique and frame.index.tolist() != list(range(len(frame)))


def _table(frame: Any, index: bool = False) -> Table:
    if not frame.shape[0] or not frame.shape[1]:
        raise InputError("the frame is empty")
    titles, columns = [str(name).strip() for name in frame.columns], []
    for _, series in frame.items():
        if series.dtype.kind == "f":
            columns.append(series.to_numpy(float, na_value=np.nan))
        else:
            cells = zip(series.tolist(), series.isna().tolist(), strict=True)
            columns.append(["" if missing else str(value).strip() for value, missing in cells])
    if index:
        titles, columns = ["id", *titles], [[str(label) for label in frame.index], *columns]
    return Table(titles, columns, frame.index, row_word="row")
