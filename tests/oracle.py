"""Norms, distances and optima the slow and obvious way, without the package."""

from itertools import combinations

import numpy as np
from scipy.spatial.distance import cdist


def top(values, weights, amount):
    total = 0.0
    for value, weight in sorted(zip(values, weights, strict=True), reverse=True):
        total += value * min(weight, amount)
        amount -= min(weight, amount)
    return total


def ordered(values, weights, rates):
    return sum(r * (top(values, weights, i + 1) - top(values, weights, i)) for i, r in enumerate(rates))


def power(values, weights, p):
    return values.max() and values.max() * (weights @ (values / values.max()) ** p) ** (1 / p)


PIECEWISE_LINEAR = {
    "sum": lambda v, w: w @ v,
    "max": lambda v, w: v.max(),
    "top:2": lambda v, w: top(v, w, 2),
    "top:0.5": lambda v, w: top(v, w, 0.5),
    "top:30%": lambda v, w: top(v, w, 0.3 * w.sum()),
    "ordered:5,2,2,1": lambda v, w: ordered(v, w, [5, 2, 2, 1]),
    "centdian:0.7": lambda v, w: 0.7 * v.max() + 0.3 * (w @ v),
    "3*sum": lambda v, w: 3 * (w @ v),
    "sum + 5*top:10%": lambda v, w: w @ v + 5 * top(v, w, 0.1 * w.sum()),
    "max(sum, 4*linf)": lambda v, w: max(w @ v, 4 * v.max()),
}
POWERS = {
    "l2": lambda v, w: power(v, w, 2),
    "lp:3.5": lambda v, w: power(v, w, 3.5),
    "lp:60": lambda v, w: power(v, w, 60),
}
PROVABLE = PIECEWISE_LINEAR | POWERS
NORMS = PROVABLE | {
    "l2 + 0.5*max": lambda v, w: power(v, w, 2) + 0.5 * v.max(),
    "max(lp:1.5, 2*top:3) + sum": lambda v, w: max(power(v, w, 1.5), 2 * top(v, w, 3)) + w @ v,
}


def cost(table, weights, centers, norm):
    values = table[weights > 0][:, list(centers)].min(axis=1)
    return float(NORMS.get(norm, norm)(values, weights[weights > 0])) if values.max() < np.inf else np.inf


def choices(sites, k, fixed=()):
    free = [site for site in range(sites) if site not in fixed]
    return [[*fixed, *others] for others in combinations(free, k - len(fixed))]


def optimum(table, weights, k, norm, fixed=()):
    """The least cost, and centers that have it."""
    return min((cost(table, weights, c, norm), c) for c in choices(table.shape[1], k, fixed))


def distances(clients, sites, metric="euclidean"):
    if metric != "haversine":
        return np.maximum(cdist(clients, sites, {"manhattan": "cityblock"}.get(metric, metric)), 0)
    (a, b), (c, d) = np.radians(clients).T[:, :, None], np.radians(sites).T
    half = np.sin((a - c) / 2) ** 2 + np.cos(a) * np.cos(c) * np.sin((b - d) / 2) ** 2
    return 2 * 6371.0088 * np.arcsin(np.sqrt(half))


def paths(size, edges, directed=False):
    table = np.where(np.eye(size), 0.0, np.inf)
    for u, v, length in edges:
        for tail, head in [(u, v)] if directed else [(u, v), (v, u)]:
            table[tail, head] = min(table[tail, head], length)
    for via in range(size):
        table = np.minimum(table, table[:, [via]] + table[via])
    return table
