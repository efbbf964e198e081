"""Cost tables with a row for each client and a column for each site."""

from dataclasses import replace

import numpy as np

from lp.arrays import Floats
from pipeline.problem.instance import BaseInstance, of_distances
from pipeline.problem.matrices import mirrored
from pipeline.problem.validate import clean_ids
from pipeline.read import names
from pipeline.read.reading import Reading
from pipeline.read.table import Table
from pipeline.read.weights import read_weights, warn_of_unused_weights, weight_column
from pipeline.runtime.errors import InputError, listing, quote


def wide_instance(table: Table, reading: Reading) -> BaseInstance:
    reading.refuse("a wide cost table", "metric", "cost", "directed", "crs")
    if not table.has_header and 1 in (len(table), len(table.names)) and (found := _condensed(table, reading)):
        return found
    square = is_square(table)
    texts = [] if square else [column for column in table.everything if table.is_text(column)]
    identity = 0 if square else _row_ids(table, reading, texts)
    weight = None if square else weight_column(table, reading, [])
    sites = [table.find(name, "--columns") for name in reading.columns or ()]
    sites = sites or _site_columns(table, square, {identity, weight}, texts, reading)
    ids = None if identity is None else table.ids(identity)
    site_ids = [table.names[column] for column in sites] if table.has_header else None
    if site_ids and "" in site_ids:
        raise InputError(f"column {sites[site_ids.index('')] + 1} has no name, but every site needs an id")
    clean_ids(site_ids, len(sites), "the header's site names")
    if ids and site_ids and set(ids) == set(site_ids):
        column_of = dict(zip(site_ids, sites, strict=True))
        sites, site_ids = [column_of[client] for client in ids], ids
    costs = np.column_stack([table.numbers(column, costs=True) for column in sites])
    weights = None if weight is None else read_weights(table, weight)
    if not reading.blank_unreachable and reading.triangle != "keep":
        if weights is None and (padded := _with_diagonal(costs, ids, site_ids)):
            (costs, ids), site_ids = padded, padded[1]
            sites = [sites[0], *sites]  # a fault cannot lie in the added column
        costs, doubts = mirrored(costs, reading.triangle)
        table.warnings += doubts
    costs = table.checked_costs(costs, sites, reading.blank_unreachable)
    note = f"wide cost table: {len(costs)} rows as clients, {len(sites)} columns as sites"
    note += "" if weight is None else f"; weight {quote(table.names[weight])}"
    roles = table.roles(id=identity, weight=weight) | {"sites": [table.names[column] for column in sites]}
    instance = of_distances(np.ascontiguousarray(costs), weights, ids, site_ids, triangle="keep")
    return replace(instance, notes=(note,), _account=table.account("matrix", roles))


def is_square(table: Table) -> bool:
    """Whether the rows have the names of the columns."""
    return table.has_header and len(table) < len(table.names) and set(table.names[1:]) == set(table.texts(0))


def _condensed(table: Table, reading: Reading) -> BaseInstance | None:
    """One row or column with each pair once."""
    count = len(table) * len(table.names)
    if count < 3 or (8 * count + 1) ** 0.5 % 1 or not all(map(table.is_numeric, table.everything)):
        return None
    values = np.concatenate([table.numbers(column, costs=True) for column in table.everything])
    if reading.triangle == "keep":
        return None
    table.doubt(
        reading.triangle, f"read the {count:,} numbers as a condensed triangle; --triangle keep does not"
    )
    return of_distances(values, blank_unreachable=reading.blank_unreachable)


def _with_diagonal(
    costs: Floats, ids: list[str] | None, site_ids: list[str] | None
) -> tuple[Floats, list[str] | None] | None:
    """A triangle without its diagonal lacks a row and a column."""
    size = len(costs)
    if costs.shape[1] != size or size < 2 or not (costs.diagonal() > 0).all():
        return None
    for lower in (True, False):
        blank = np.isnan(costs if lower else costs.T) == ~np.tri(size, dtype=bool)
        earlier, later = (site_ids, ids) if lower else (ids, site_ids)
        if blank.all() and (not earlier or not later or earlier[1:] == later[:-1]):
            padded = np.pad(costs, ((1, 0), (0, 1)) if lower else ((0, 1), (1, 0)), constant_values=np.nan)
            return padded, [earlier[0], *later] if earlier and later else None
    return None


def _site_columns(
    table: Table, square: bool, taken: set[int | None], texts: list[int], reading: Reading
) -> list[int]:
    others = {*taken, *texts, *([] if square else table.matching(f"{names.WEIGHT}|name"))}
    if ignored := [table.names[column] for column in texts if column not in taken]:
        table.warnings.append(f"not used as sites, since they hold only text: the columns {listing(ignored)}")
    sites = [column for column in table.everything if column not in others]
    if not square:
        named = set(table.matching(names.SITE)) & set(sites)
        no_sites = set(
            table.matching(f"{names.LATITUDE}|{names.LONGITUDE}|{names.INDEX}|{names.ID}|{names.COUNTED}")
        )
        idle = [
            c
            for c in sites
            if c in no_sites - named and table.names[c] and 2 * len(named) > len(sites) - len(no_sites)
        ]
        if idle and named:
            sites = [column for column in sites if column not in idle]
            table.warnings.append(
                f"not used as sites: {listing(table.names[c] for c in idle)}; --columns names the sites"
            )
            warn_of_unused_weights(table, [] if reading.weight else table.matching(names.COUNTED))
        if odd := [
            c
            for c in sites
            if c not in named and (2 * len(named) > len(sites) or c in no_sites) and table.names[c]
        ]:
            table.warnings.append(
                f"read {listing(table.names[c] for c in odd)} as sites, though not named like them;"
                " --id, --weight and --columns give other roles"
            )
    if not sites:
        raise InputError("has no columns of costs")
    return sites


def _row_ids(table: Table, reading: Reading, texts: list[int]) -> int | None:
    """The column that names the clients."""
    if reading.id:
        return None if reading.id.lower() == "none" else table.find(reading.id, "--id")
    if not table.is_numeric(0) and any(table.columns[0].cells(slice(200))):
        return 0
    if 0 in table.matching(f"{names.LABEL}|{names.INDEX}") and len(table.matching(names.DESTINATION)) <= 1:
        return 0
    if (text := next((column for column in texts if table.is_distinct(column)), None)) is not None:
        return text
    sites, weights = table.matching(names.SITE), table.matching(f"{names.WEIGHT}|{names.COUNTED}")
    options = [c for c in table.everything if c not in sites + weights and table.names[c] != reading.weight]
    coded = [c for c in options[:50] if table.is_id_like(c) and table.is_distinct(c)]
    named = table.matching(f"{names.LABEL}|{names.CLIENT}")
    evident = [c for c in coded if table.is_code(c)]
    evident = evident if len(evident) == 1 else []
    evident += [c for c in coded if sites and (c in named or options == [c] == [0])]
    if evident:
        table.warnings.append(
            f"read {table.title(evident[0])} as the clients' ids, not as a site; --id none does not"
        )
        return evident[0]
    if coded[:1] == [0] and len(table) > 2 and (0 in named or len(coded) == 1 or table.is_counter(0)):
        table.warnings.append(
            f"read {table.title(0)} as a site, but it looks like ids; if so, pass --id {table.flag_name(0)}"
        )
    return None
