"""Tells a table of points from a wide cost table, a long one and an edge list, or asks for `--kind`."""

from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from pipeline.read import names
from pipeline.read.reading import Reading
from pipeline.read.table import Table
from pipeline.runtime.errors import InputError

_MEANINGS = {
    "points": "coordinates",
    "matrix": "costs from each row to each column",
    "long": "costs from client to site, where a missing pair is unreachable",
    "edges": "links of a network, with shortest paths for distances",
}


def kind_of(table: Table, reading: Reading) -> str:
    if reading.kind:
        return reading.kind
    if reading.metric:
        return "points"
    if reading.directed:
        return "edges"
    if reading.columns:
        return _kind_by_columns(table, [table.find(name, "--columns") for name in reading.columns])
    if not table.has_header:
        return _kind_without_header(table)
    if set(table.names[1:]) == set(table.texts(0)) and len(table) > 1:
        return "matrix"
    return _kind_of_pairs(table) or _kind_of_rows(table, reading)


def is_long(table: Table) -> bool:
    """For a table known to hold costs: whether it has a row for each pair."""
    words = [c for c in range(min(len(table.names), 50)) if not table.is_numeric(c)]
    return _named_ends(table) or (
        len(words) == 2 and bool(table.matching(names.COST) or len(table.names) == 3)
    )


def kind_of_array(array: NDArray[Any]) -> str | None:
    """None for a square array that could be either."""
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        return "points"
    diagonal = array.diagonal()
    if not diagonal.any() or (np.allclose(diagonal, 1) and array.max() <= 1 + 1e-5):
        return "matrix"
    return "points" if (array[:100] < 0).any() else None


def ambiguous(*kinds: str) -> NoReturn:
    choices = ", or ".join(f"--kind {kind} for {_MEANINGS[kind]}" for kind in kinds)
    raise InputError(f"cannot tell what kind of table this is; pass {choices}")


def _kind_by_columns(table: Table, columns: list[int]) -> str:
    paired = len(columns) == 3 and (not table.is_numeric(columns[0]) or not table.is_numeric(columns[1]))
    if paired or (len(columns) == 3 and _named_ends(table)):
        return _kind_of_pairs(table) or _by_content(table, *columns[:2])
    return "points"


def _named_ends(table: Table) -> bool:
    ends = (names.ORIGIN, names.DESTINATION), (names.FROM, names.TO), (names.TAIL, names.HEAD)
    return any(table.matching(first) and table.matching(second) for first, second in ends)


def _kind_of_pairs(table: Table) -> str | None:
    tails, heads = table.matching(names.TAIL), table.matching(names.HEAD)
    if tails and heads and not _has_coordinates(table):
        return "edges"
    firsts = table.matching(f"{names.ORIGIN}|{names.FROM}|{names.TAIL}")
    seconds = table.matching(f"{names.DESTINATION}|{names.TO}|{names.HEAD}")
    if table.matching(names.FROM) and table.matching(names.TO):
        return "edges" if table.matching(r"length(_\w+)?") else _by_content(table, firsts[0], seconds[0])
    if _has_coordinates(table) and not table.matching(names.COST):
        return None
    if firsts and seconds:
        return "long"
    words = [c for c in range(len(table.names)) if not table.is_numeric(c)]
    if _has_coordinates(table) or not table.matching(names.COST):
        return None
    if (firsts or seconds) and 2 in (len({*firsts, *seconds, *words}), len(table.names)):
        return "long"
    return _by_content(table, *words) if len(words) == 2 else None


def _by_content(table: Table, first: int, second: int) -> str:
    """Two separate sets of ids, or every pair of one set, make a long table."""
    tails, heads = table.texts(first), table.texts(second)
    count = len({*tails, *heads})
    pairs = {pair for pair in zip(tails, heads, strict=True) if pair[0] != pair[1]}
    full = len(table) == len(set(tails)) * len(set(heads))
    if not set(tails) & set(heads) or len(pairs) == count * (count - 1) or full:
        return "long"
    ambiguous("edges", "long")


def _has_coordinates(table: Table) -> bool:
    axes = (names.LATITUDE, names.LONGITUDE), (names.X, names.Y)
    return any(table.matching(first) and table.matching(second) for first, second in axes)


def _kind_of_rows(table: Table, reading: Reading) -> str:
    if _has_coordinates(table) or table.matching(f"{names.LATITUDE}|{names.LONGITUDE}|{names.X}"):
        return "points"
    labelled = not table.is_numeric(0) or 0 in table.matching(f"{names.LABEL}|{names.INDEX}")
    rest = [c for c in range(labelled, len(table.names)) if c not in table.matching(names.WEIGHT)]
    numeric = [c for c in rest if table.is_numeric(c)]
    if rest and 2 * len(set(rest) & set(table.matching(names.SITE))) > len(rest):
        return "matrix"
    if set(numeric) <= set(table.matching(names.FEATURE)):
        return "points"
    if len(table.names) == 3 and len(numeric) == 1 and not table.is_numeric(0) and not table.is_numeric(1):
        return _by_content(table, 0, 1)
    if not labelled and len(numeric) == len(table) == len(rest) > 2:
        return _kind_of_cells(table, numeric) or ambiguous("points", "matrix")
    if not labelled or len(numeric) < 2 or any(_is_negative(table, c) for c in numeric[:50]):
        return "points"
    if not table.names[0] and not table.is_numeric(0) and numeric == rest:
        return "matrix"  # an empty corner
    ambiguous("points", "matrix")


def _kind_without_header(table: Table) -> str:
    numeric = [c for c in range(len(table.names)) if table.is_numeric(c)]
    if (
        len(numeric) == len(table.names) == len(table)
        and (kind := _kind_of_cells(table, numeric)) == "matrix"
    ):
        return kind
    if len(table.names) == 3 and not any(_is_negative(table, c) for c in numeric):
        if 0 not in numeric and 1 not in numeric:
            return _by_content(table, 0, 1)
        if all(cell.isdigit() for c in (0, 1) for cell in table.texts(c)):
            ambiguous("points", "edges", "long", "matrix")
    narrow = len(numeric) <= 3 and len(numeric) != len(table)
    if narrow or any(_is_negative(table, c) for c in numeric[:50]):
        return "points"
    ambiguous("points", "matrix")


def _kind_of_cells(table: Table, columns: list[int]) -> str | None:
    diagonal = {
        table.texts(column)[row].replace(",", ".").rstrip("0").rstrip(".")
        for row, column in enumerate(columns)
    }
    if diagonal == {""}:
        return "matrix"
    return kind_of_array(np.column_stack([table.numbers(column, costs=True) for column in columns]))


def _is_negative(table: Table, column: int) -> bool:
    return any(text[1:2].isdigit() and text[0] in "-\u2212" for text in table.texts(column)[:1000])
