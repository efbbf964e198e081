"""`--capacity` and `--load`: columns that are used only when they are named."""

from collections.abc import Sequence

import numpy as np

from lp.arrays import Floats
from pipeline.problem.instance import BaseInstance
from pipeline.problem.question import Question
from pipeline.problem.validate import Id, check_range
from pipeline.read import names, numerals
from pipeline.read.reading import Reading
from pipeline.read.table import Table
from pipeline.runtime.errors import InputError, quote


def without_amounts(table: Table, reading: Reading) -> Table:
    """So that those columns are not taken for coordinates or costs. One that is also the weight stays."""
    named = {_column(table, name) for name in (_named_capacity(reading), reading.load) if name}
    weights = [_column(table, reading.weight)] if reading.weight else table.matching(names.WEIGHT)
    kept = weights if reading.load and _column(table, reading.load) in weights else ()
    gone = {column for column in named if column is not None and column not in kept}
    return table.without(gone) if gone and not reading.columns else table


def with_amounts(
    instance: BaseInstance, reading: Reading, main: Table | None, sites: Table | None, weights: Table | None
) -> BaseInstance:
    capacities: Floats | float | str | None = reading.capacity
    loads = None
    if name := _named_capacity(reading):
        capacities = _amounts(
            name,
            "--capacity",
            instance.site_ids,
            [sites, main],
            sites if instance._layout and sites else main,
        )
    if reading.load:
        loads = _amounts(reading.load, "--load", instance.ids, [main, weights], main)
    return instance._asking(Question(capacities=capacities, loads=loads))


def _named_capacity(reading: Reading) -> str | None:
    given = reading.capacity
    return given if isinstance(given, str) and numerals.parse(given, ".") is None else None


def _column(table: Table, name: str) -> int | None:
    try:
        return table.find(name, "")
    except InputError:
        return None


def _amounts(
    name: str, flag: str, ids: Sequence[Id], tables: list[Table | None], in_order: Table | None
) -> Floats:
    """Joined by id where a column has them all; else by order, in the table whose rows they are."""
    given, wanted = [table for table in tables if table is not None], list(map(str, ids))
    if not given:
        raise InputError(f"{flag}: this kind of file has no columns, so none is called {quote(name)}")
    table = next((table for table in given if _column(table, name) is not None), given[0])
    column, unlimited = table.find(name, flag), flag == "--capacity"
    values = (
        np.nan_to_num(table.numbers(column, costs=True), nan=np.inf, posinf=np.inf, neginf=-np.inf)
        if unlimited
        else table.numbers(column)
    )
    check_range(
        np.where(np.isposinf(values) & unlimited, 0.0, values), lambda row: table.place(row, column), "it"
    )
    for key in (c for c in table.everything[:100] if c != column and not isinstance(ids, range)):
        found = dict(zip(table.texts(key), values.tolist(), strict=True))
        if found.keys() >= set(wanted) and np.array_equal([found[text] for text in table.texts(key)], values):
            return np.array([found[own] for own in wanted])
    if table is in_order and len(table) == len(wanted):
        return values
    raise InputError(
        f"{flag}: column {quote(name)} does not have one value for each {'site' if unlimited else 'client'}"
    )
