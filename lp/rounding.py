"""Stage 3: round the LP to exactly k centers, for all norms at once.

The plan is that of Chakrabarty and Swamy (STOC 2019), with a flow in place of iterative rounding.
docs/algorithm.md has the proof; the step numbers are the same.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lp.arrays import Floats, Ints, strips
from lp.augmented import Locations

CLAIM = 184
"""Top_l(rounded distances) <= CLAIM * l * t_l for every l in POS."""

_NOISE = 1e-9  # below this, a fraction is the LP solver's rounding error
_COST_STEPS = 10**9  # networkx is exact only on integer costs


@dataclass(frozen=True)
class Leaders:
    """Well-separated places, more than k of them, and what closing each would take."""

    places: Ints
    gaps: Floats  # a_j: the distance to the nearest other leader
    shortfalls: Floats  # z_j: how much of a center the ball of radius a_j / 2 lacks
    stakes: Floats  # s_j: a_j times the mass within a_j / 4


def round_to_k(locations: Locations, y: Floats, proxy: Callable[[Floats], Floats]) -> Ints:
    """Exactly k distinct places, the fixed ones among them."""
    places = choose_leaders(locations, mean_distances(locations, y))
    if len(places) > locations.k:
        leaders = measure_leaders(locations, y, places)
        pairs = pair_leaders(locations.table[np.ix_(places, places)])
        places = np.delete(places, close_leaders(leaders, pairs, len(places) - locations.k))
    return add_useful(locations, places, proxy)


def mean_distances(locations: Locations, y: Floats) -> Floats:
    """Step 1: C_j, the mean distance when j takes one unit of y, nearest site first."""
    support = np.flatnonzero(y > _NOISE)
    means = np.empty(len(y))
    for part in strips(len(y)):
        order = support[np.argsort(locations.table[part][:, support])]
        # A unit that is short by the solver's tolerance must not be topped up from far away.
        taken = np.diff(np.minimum(np.cumsum(y[order], axis=1) * (1 + 1e-7), 1.0), prepend=0.0)
        means[part] = (taken * np.take_along_axis(locations.table[part], order, 1)).sum(axis=1)
    return means


def choose_leaders(locations: Locations, means: Floats) -> Ints:
    """Step 2: fixed sites, then by increasing C_j each client with no leader within 4 * C_j."""
    leaders = list(locations.fixed)
    nearest = locations.table[locations.fixed].min(axis=0, initial=np.inf)
    for place in locations.clients[np.argsort(means[locations.clients], kind="stable")]:
        if nearest[place] > 4 * means[place]:
            leaders.append(place)
            nearest = np.minimum(nearest, locations.table[place])
    return np.array(leaders, np.intp)


def measure_leaders(locations: Locations, y: Floats, places: Ints) -> Leaders:
    """Step 3."""
    rows = locations.table[places]
    between = rows[:, places]
    np.fill_diagonal(between, np.inf)
    gaps = between.min(axis=1)
    # The open balls are disjoint; shrinking them a hair keeps that true in floating point.
    shortfalls = 1 - (rows < gaps[:, None] * (0.5 - 1e-12)) @ y
    shortfalls[(shortfalls < _NOISE) | np.isin(places, locations.fixed)] = 0
    return Leaders(places, gaps, shortfalls, gaps * ((rows <= gaps[:, None] / 4) @ locations.masses))


def pair_leaders(between: Floats) -> Ints:
    """Step 4: each leader's pair, when the closest two unpaired leaders are paired first.

    Two leaders that are each other's nearest end up together in that order, so a round pairs them all.
    """
    pairs = np.arange(len(between))
    between = np.minimum(between, between.T)
    np.fill_diagonal(between, np.inf)
    unpaired = pairs.copy()
    while len(unpaired) > 1:
        nearest = between[np.ix_(unpaired, unpaired)].argmin(axis=1)
        mutual = nearest[nearest] == np.arange(len(unpaired))
        pairs[unpaired[mutual]] = np.minimum(unpaired, unpaired[nearest])[mutual]
        unpaired = unpaired[~mutual]
    return pairs


def close_leaders(leaders: Leaders, pairs: Ints, count: int) -> Ints:
    """Step 5: `count` leaders to close, at most one of a pair, by an integral min-cost flow.

    Leaders of like stake form a chain, by decreasing gap. No prefix of a chain loses more leaders than
    its shortfalls add up to, rounded up. The shortfalls are a fractional flow, so an integral one exists.
    """
    import networkx as nx  # slow to import, and most solves never get here

    network = nx.DiGraph()
    network.add_node("source", demand=-count)
    network.add_node("sink", demand=count)
    closable = [int(j) for j in np.argsort(-leaders.gaps, kind="stable") if leaders.shortfalls[j] > 0]
    chains: dict[int, list[int]] = {}
    for j in closable:
        chains.setdefault(math.ceil(math.log2(leaders.stakes[j])), []).append(j)
        cost = round(_COST_STEPS * leaders.stakes[j] / leaders.stakes.max())
        network.add_edge("source", ("pair", pairs[j]), capacity=1)
        network.add_edge(("pair", pairs[j]), j, capacity=1, weight=cost)
    for chain in chains.values():
        totals = np.cumsum(leaders.shortfalls[chain])
        for j, following, total in zip(chain, [*chain[1:], "sink"], totals, strict=True):
            network.add_edge(j, following, capacity=math.ceil(total - _NOISE))
    flow = nx.min_cost_flow(network)
    return np.array([j for j in closable if flow["pair", pairs[j]][j]], np.intp)


def add_useful(locations: Locations, places: Ints, proxy: Callable[[Floats], Floats]) -> Ints:
    """Step 6: add the place that saves the most proxy cost, until there are k.

    Savings only shrink, so a stale one is an upper bound and most are never recomputed.
    """
    centers = list(places)
    current = proxy(locations.distances_to(places))
    changes = np.concatenate(
        [
            np.minimum(proxy(locations.table[part]) - current, 0) @ locations.masses
            for part in strips(len(current))
        ]
    )
    queue = sorted(
        (float(changes[place]), int(place)) for place in np.setdiff1d(np.arange(len(current)), places)
    )
    while len(centers) < locations.k:
        _, place = heapq.heappop(queue)
        offered = proxy(locations.table[place])
        change = float(locations.masses @ np.minimum(offered - current, 0))
        if queue and change > queue[0][0]:
            heapq.heappush(queue, (change, place))
        else:
            centers.append(place)
            current = np.minimum(current, offered)
    return np.array(centers, np.intp)
