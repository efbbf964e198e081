"""Wide cost tables, long origin-destination tables, and edge lists."""

from dataclasses import replace

import numpy as np

from lp.arrays import Floats, Ints
from pipeline.instance import Instance
from pipeline.problem.validate import check_range, clean_ids
from pipeline.read import names
from pipeline.read.point_tables import read_weights, weight_column
from pipeline.read.reading import Reading
from pipeline.read.table import Table
from pipeline.runtime.errors import InputError, listing, quote
from pipeline.runtime.limits import require_memory


def wide_instance(table: Table, reading: Reading) -> Instance:
    """A row for each client and a column for each site."""
    reading.refuse("a wide cost table", "metric", "cost", "directed")
    square = table.has_header and set(table.names[1:]) == set(table.texts(0))
    texts = [] if square else [column for column in range(len(table.names)) if table.is_text(column)]
    identity = 0 if square else _row_ids(table, reading, texts)
    weight = None if square else weight_column(table, reading, [])
    others = {identity, weight, *texts, *([] if square else table.matching(f"{names.WEIGHT}|name"))}
    if ignored := [table.names[column] for column in texts if column != identity and not reading.columns]:
        table.warnings.append(f"not used as sites, since they hold only text: the columns {listing(ignored)}")
    sites = [table.find(name, "--columns") for name in reading.columns or ()]
    sites = sites or [column for column in range(len(table.names)) if column not in others]
    if not sites:
        raise InputError("has no columns of costs")
    ids = None if identity is None else table.ids(identity)
    site_ids = [table.names[column] for column in sites] if table.has_header else None
    if site_ids and "" in site_ids:
        raise InputError(f"column {sites[site_ids.index('')] + 1} has no name, but every site needs an id")
    clean_ids(site_ids, len(sites), "the header's site names")
    costs = np.column_stack([table.numbers(column, True, reading.blank_unreachable) for column in sites])
    check_range(costs, lambda row, at: table.place(row, sites[at]), "a cost", infinite=True)
    if ids and site_ids and set(ids) == set(site_ids):
        position = {site: at for at, site in enumerate(site_ids)}
        costs, site_ids = costs[:, [position[client] for client in ids]], ids
    weights = None if weight is None else read_weights(table, weight)
    note = f"wide cost table: {len(table)} rows as clients, {len(sites)} columns as sites"
    note += "" if weight is None else f"; weight {quote(table.names[weight])}"
    instance = Instance.from_distances(
        np.ascontiguousarray(costs), ids=ids, site_ids=site_ids, weights=weights
    )
    return replace(instance, notes=(note,))


def long_instance(table: Table, reading: Reading) -> Instance:
    """A row for each (client, site) pair. A pair without a row is unreachable."""
    reading.refuse("a long cost table", "metric", "id", "directed")
    client, site, cost = pair_columns(table, reading, edges=False)
    weight = weight_column(table, reading, [client, site, cost])
    (ids, rows), (site_ids, columns) = _codes(table, client), _codes(table, site)
    table.warn_of_lookalikes(ids)
    table.warn_of_lookalikes(site_ids)
    weights = None if weight is None else read_weights(table, weight)
    # A weight belongs to a client, so it tells which side the clients are on.
    if (
        weights is not None
        and not reading.columns
        and _varies(weights, rows) is not None
        and _varies(weights, columns) is None
    ):
        (client, ids, rows), (site, site_ids, columns) = (site, site_ids, columns), (client, ids, rows)
    if weights is not None and weight is not None and (row := _varies(weights, rows)) is not None:
        cause = f"client {quote(ids[rows[row]])} has another weight on another row; --weight none uses none"
        raise InputError(f"{table.place(row, weight)}: {cause}")
    note = "long cost table: " + ", ".join(
        f"{role} {quote(table.names[column])}"
        for role, column in (("client", client), ("site", site), ("cost", cost), ("weight", weight))
        if column is not None
    )
    if one_set := set(ids) == set(site_ids):
        position = {name: at for at, name in enumerate(ids)}
        columns, site_ids = np.array([position[name] for name in site_ids])[columns], ids
    costs = _spread(table, cost, rows, columns, reading)
    if one_set and not (rows == columns).any():
        np.fill_diagonal(costs, 0.0)
        note += "; each place is at cost 0 from itself"
    if missing := int(np.isinf(costs).sum()):
        note += f"; {missing:,} of {costs.size:,} pairs are unreachable"
    by_client = None if weights is None else weights[np.unique(rows, return_index=True)[1]]
    return replace(
        Instance.from_distances(costs, ids=ids, site_ids=site_ids, weights=by_client), notes=(note,)
    )


def edge_instance(table: Table, reading: Reading) -> Instance:
    reading.refuse(
        "an edge list", "metric", "id", "blank_unreachable", *(() if reading.weights else ("weight",))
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
    return replace(Instance.from_graph(edges, ids=ends, directed=reading.directed), notes=(note,))


def edge_lengths(table: Table, column: int) -> list[float]:
    lengths = table.numbers(column)
    check_range(lengths, lambda row: table.place(row, column), "a length")
    return lengths.tolist()


def pair_columns(table: Table, reading: Reading, edges: bool) -> tuple[int, int, int]:
    """The columns of the two ends and of the cost."""
    usage = "name them with --columns " + ("FROM,TO,LENGTH" if edges else "CLIENT,SITE,COST")
    if reading.columns:
        found = [table.find(name, "--columns") for name in reading.columns]
        if len(found) != 3 or len(set(found)) != 3:
            raise InputError(f"this table needs three different columns; {usage}")
        return found[0], found[1], found[2]
    everything = range(len(table.names))
    firsts = table.matching(f"{names.ORIGIN}|{names.FROM}|{names.TAIL}")
    seconds = table.matching(f"{names.DESTINATION}|{names.TO}|{names.HEAD}")
    spare = [c for c in everything if c not in firsts + seconds and not table.is_numeric(c)]
    if len(table.names) == 3:
        stated = [table.find(reading.cost, "--cost")] if reading.cost else table.matching(names.COST)
        numeric = [c for c in everything if c not in firsts + seconds + spare]
        spare = [c for c in everything if c not in firsts + seconds + (stated or numeric[-1:])]
    ends = [found[0] if found else spare.pop(0) if spare else None for found in (firsts, seconds)]
    costs = [table.find(reading.cost, "--cost")] if reading.cost else table.matching(names.COST, ends)
    weights = [] if edges or len(table.names) == 3 else table.matching(names.WEIGHT)
    costs = costs or [
        c for c in everything if c not in ends + weights + table.matching(names.INDEX) and table.is_numeric(c)
    ]
    if len(costs) > 1:
        raise InputError(
            f"columns {listing(table.names[c] for c in costs)} could each be the cost; choose with --cost"
        )
    if ends[0] is None or ends[1] is None or not costs or costs[0] in ends:
        raise InputError(f"cannot find the two ends and the cost among {listing(table.names)}; {usage}")
    return ends[0], ends[1], costs[0]


def _row_ids(table: Table, reading: Reading, texts: list[int]) -> int | None:
    """The column of a wide table that names the clients."""
    if reading.id:
        return None if reading.id.lower() == "none" else table.find(reading.id, "--id")
    if not table.is_numeric(0):
        return 0
    numbered = len(table.matching(names.DESTINATION)) > 1
    if 0 in table.matching(f"{names.LABEL}|{names.INDEX}") and not numbered:
        return 0
    return next((column for column in texts if len(set(table.texts(column)) - {""}) == len(table)), None)


def _codes(table: Table, column: int) -> tuple[list[str], Ints]:
    """The distinct ids in order of appearance, and each row's position among them."""
    seen: dict[str, int] = {}
    codes = np.array([seen.setdefault(text, len(seen)) for text in table.ids(column, False)], np.intp)
    return list(seen), codes


def _varies(values: Floats, codes: Ints) -> int | None:
    """A row whose value differs from that of the first row with its code."""
    differs = values != values[np.unique(codes, return_index=True)[1]][codes]
    return int(differs.argmax()) if differs.any() else None


def _spread(table: Table, cost: int, rows: Ints, columns: Ints, reading: Reading) -> Floats:
    values, shape = table.numbers(cost, True, reading.blank_unreachable), (rows.max() + 1, columns.max() + 1)
    check_range(values, lambda row: table.place(row, cost), "a cost", infinite=True)
    require_memory(12.0 * shape[0] * shape[1], f"a table of {shape[0]:,} clients by {shape[1]:,} sites")
    pairs = np.unique(rows * shape[1] + columns, return_inverse=True)[1]
    if (row := _varies(values, pairs)) is not None:
        first = table.lines[int((pairs == pairs[row]).argmax())]
        raise InputError(
            f"{table.place(row, cost)}: the same pair has another cost on {table.row_word} {first}"
        )
    costs = np.full(shape, np.inf)
    costs[rows, columns] = values
    return costs
