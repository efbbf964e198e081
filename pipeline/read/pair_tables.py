"""Long origin-destination tables, and edge lists."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from lp.arrays import Floats
from pipeline.problem.instance import BaseInstance, of_distances, of_graph
from pipeline.problem.validate import check_range
from pipeline.read import names
from pipeline.read.columns import Codes
from pipeline.read.pairs import follows, named_ends, pair_columns
from pipeline.read.reading import Reading
from pipeline.read.table import Table
from pipeline.read.weights import read_weights, warn_of_unused_weights, weight_column
from pipeline.runtime.errors import InputError, listing, quote
from pipeline.runtime.limits import require_memory


def long_instance(table: Table, reading: Reading) -> BaseInstance:
    """A row for each (client, site) pair. A pair without a row is unreachable."""
    reading.refuse("a long cost table", "metric", "id", "directed", "crs")
    client, site, cost = pair_columns(table, reading, edges=False)
    weight, settled = weight_column(table, reading, [client, site, cost]), True
    if not reading.columns:
        client, site, settled = _sides(table, client, site, cost, weight)
    (ids, rows), (site_ids, columns) = table.coded_ids(client), table.coded_ids(site)
    weights = None if weight is None else _client_weights(table, weight, ids, rows)
    roles = table.roles(client=client, site=site, cost=cost, weight=weight)
    note = "long cost table: " + ", ".join(f"{role} {quote(name)}" for role, name in roles.items())
    known, nodes = set(ids), len({*ids, *site_ids})
    # Each pair of one set in one direction only, as `combinations` lists them, stands for both.
    halved = nodes > 2 and len(table) == nodes * (nodes - 1) // 2 and len(ids) == len(site_ids) == nodes - 1
    halved = halved and weights is None and reading.triangle != "keep"
    if halved:
        ids = [*ids, *(name for name in site_ids if name not in known)]
    if one_set := set(ids) >= set(site_ids) and (halved or len(ids) == len(site_ids)):
        position = {name: at for at, name in enumerate(ids)}
        columns, site_ids = np.array([position[name] for name in site_ids], np.int32)[columns], ids
    costs = _spread(table, cost, rows, columns, (len(ids), len(site_ids)), reading)
    if one_set and not (rows == columns).any():
        np.fill_diagonal(costs, 0.0)
        note += "; each place is at cost 0 from itself"
    if one_set and nodes > 2 and reading.triangle != "keep" and _is_half(costs):
        costs = np.minimum(costs, costs.T)
        table.doubt(
            reading.triangle,
            "each pair is listed in one direction, and was read as both; --triangle keep does not",
        )
    if not settled and not (one_set and np.array_equal(costs, costs.T)):
        other = ",".join(table.flag_name(column) for column in (site, client, cost))
        table.warnings.append(
            f"nothing says which side the clients are on: read {table.title(client)} as the {len(ids):,}"
            f" clients and {table.title(site)} as the {len(site_ids):,} sites;"
            f" --kind long --columns {other} swaps them"
        )
    if weight is None and not reading.weight and not reading.weights:
        spare = (c for c in table.everything if c not in (client, site, cost) and table.is_numeric(c))
        idle = table.matching(f"{names.LABEL}|{names.INDEX}|{names.COORDINATE}|{names.COST}")
        warn_of_unused_weights(table, [c for c in spare if c not in idle and follows(table, c, client)])
    if missing := int(np.isinf(costs).sum()):
        note += f"; {missing:,} of {costs.size:,} pairs are unreachable"
    instance = of_distances(costs, weights, ids, site_ids, triangle="keep")
    return replace(
        instance, notes=(note,), unit=names.unit_of(table.names[cost]), _account=table.account("long", roles)
    )


def edge_instance(table: Table, reading: Reading) -> BaseInstance:
    reading.refuse(
        "an edge list", "metric", "id", "blank_unreachable", "crs", *(() if reading.weights else ("weight",))
    )
    tail, head, cost = columns = pair_columns(table, reading, edges=True)
    edges = list(zip(table.ids(tail, False), table.ids(head, False), edge_lengths(table, cost), strict=True))
    ends = list(dict.fromkeys(end for edge in edges for end in edge[:2]))
    table.warn_of_lookalikes(ends)
    if all(end.isascii() and end.isdigit() for end in ends):
        ends.sort(key=lambda end: (len(end), end))  # the order that the same graph has in JSON
    note = (
        f"{'directed' if reading.directed else 'undirected'} edges {listing(table.names[c] for c in columns)}"
    )
    account = table.account("edges", table.roles(**{"from": tail, "to": head, "length": cost}))
    instance = of_graph(edges, ids=ends, directed=reading.directed)
    return replace(instance, notes=(note,), unit=names.unit_of(table.names[cost]), _account=account)


def edge_lengths(table: Table, column: int) -> list[float]:
    lengths = table.numbers(column)
    check_range(lengths, lambda row: table.place(row, column), "a length")
    return lengths.tolist()


def _is_half(costs: Floats) -> bool:
    """Whether each pair of places has a cost in exactly one direction."""
    known = np.isfinite(costs)
    return bool(known.sum() == len(costs) * (len(costs) + 1) // 2 and (known | known.T).all())


def _sides(table: Table, first: int, second: int, cost: int, weight: int | None) -> tuple[int, int, bool]:
    """The clients' column, the sites', and whether anything but their order says so."""
    # A weight belongs to a client, so it tells the sides even where it is not used.
    for column in ([] if weight is None else [weight]) or table.matching(names.WEIGHT, [first, second, cost]):
        if (one := follows(table, column, first)) != follows(table, column, second):
            return (first, second, True) if one else (second, first, True)
    if any({first, second} & set(found) for found in named_ends(table)):
        return first, second, True
    clients, sites = table.matching(names.CLIENT), table.matching(names.SITE)
    leaning = [(column in clients) - (column in sites) for column in (first, second)]
    settled = abs(leaning[0] - leaning[1]) == 2
    return (second, first, settled) if leaning[1] > leaning[0] else (first, second, settled)


def _client_weights(table: Table, column: int, ids: list[str], rows: Codes) -> Floats:
    weights, held = read_weights(table, column), np.empty(len(ids))
    held[rows] = weights
    if (held[rows] != weights).any():
        row = _first_conflict(rows, weights)[1]
        cause = f"client {quote(ids[rows[row]])} has another weight on another row; --weight none uses none"
        raise InputError(f"{table.place(row, column)}: {cause}")
    return held


def _spread(
    table: Table, cost: int, rows: Codes, columns: Codes, shape: tuple[int, int], reading: Reading
) -> Floats:
    given = table.numbers(cost, costs=True)[:, None]
    values = table.checked_costs(given, [cost], reading.blank_unreachable)[:, 0]
    require_memory(12.0 * shape[0] * shape[1], f"a table of {shape[0]:,} clients by {shape[1]:,} sites")
    costs = np.full(shape, np.inf)
    costs[rows, columns] = values
    if (costs[rows, columns] != values).any():
        first, row = _first_conflict(rows.astype(np.int64) * shape[1] + columns, values)
        cause = f"the same pair has another cost on {table.row_word} {table.lines[first]}"
        raise InputError(f"{table.place(row, cost)}: {cause}")
    return costs


def _first_conflict(keys: NDArray[np.integer], values: Floats) -> tuple[int, int]:
    """The first row whose value differs from an earlier row's with the same key; that row comes first."""
    _, firsts, slots = np.unique(keys, return_index=True, return_inverse=True)
    row = int((values[firsts[slots]] != values).argmax())
    return int(firsts[slots[row]]), row
