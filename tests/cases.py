"""Small random instances of every kind, each with its full table of distances."""

from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

from pipeline import Instance
from pipeline.problem.options import Options
from pipeline.problem.request import make_request
from pipeline.runtime.clock import Clock
from pipeline.stages.journal import Journal, Run
from tests import oracle

METRIC_KINDS = ("plane", "grid", "sites", "clumps", "sphere", "graph")
KINDS = (*METRIC_KINDS, "table", "whole table", "holes", "arcs")
seeds = st.integers(0, 2**32 - 1)


class Case(NamedTuple):
    instance: Instance
    table: np.ndarray
    recipe: tuple

    def __repr__(self):
        return f"make_case{self.recipe}"

    def cost(self, centers, norm):
        return oracle.cost(self.table, self.instance.weights, centers, norm)

    def optimum(self, norm):
        return oracle.optimum(self.table, self.instance.weights, self.instance.k, norm, self.instance.fixed)


def make_case(seed, kind="plane", n=9, weighting="none", scale=1.0, fixing=False, k=None):
    rng = np.random.default_rng(seed)
    weights = {
        "none": np.ones(n),
        "whole": rng.integers(1, 6, n).astype(float),
        "real": rng.uniform(0.05, 3, n),
        "zeros": rng.uniform(0.05, 3, n) * ((rng.random(n) < 0.6) | (np.arange(n) == n // 2)),
        "wide": 10 ** rng.uniform(-3, 6, n),
    }[weighting]
    build, source, extra, table = _geometry(rng, kind, n, scale)
    centers = k or int(rng.integers(1, min(table.shape[1], 4) + 1))
    fixed = rng.choice(table.shape[1], rng.integers(1, centers + 1) * fixing, replace=False).tolist()
    instance = build(source, weights=weights, k=centers, fixed=fixed, **extra)
    return Case(instance, table, (seed, kind, n, weighting, scale, fixing, k))


def cases(kinds=KINDS, weightings=("none", "whole", "real", "zeros", "wide"), scales=(1.0, 1.0, 1e-9, 1e9)):
    sizes = st.sampled_from((9, 11, 10, 8, 6, 4, 2, 1))
    picks = (st.sampled_from(kinds), sizes, st.sampled_from(weightings), st.sampled_from(scales))
    return st.builds(make_case, seeds, *picks, st.sampled_from((False, False, True)))


def problem_of(instance, norm="sum", k=None, memory=256):
    return make_request(instance, k, norm).problem(memory, Clock())


def new_run(seed=0, **options):
    return Run(Options(**options), np.random.default_rng(seed), Clock(), Journal())


def _geometry(rng, kind, n, scale):
    m = int(rng.integers(max(n // 2, 1), n + 2))
    if kind in ("graph", "arcs"):
        ends = [(u, int(rng.integers(u))) for u in range(1, n)] + rng.integers(n, size=(2 * n, 2)).tolist()
        edges = [(u, v, scale * int(rng.integers(0, 20))) for u, v in ends]
        extra = {"ids": range(n), "directed": kind == "arcs"}
        return Instance.from_graph, edges, extra, oracle.paths(n, edges, kind == "arcs")
    if kind in ("table", "whole table", "holes"):
        table = scale * (rng.random((n, m)) ** 3 if kind == "table" else rng.integers(0, 12, (n, m)))
        table[rng.random((n, m)) < 0.35 * (kind == "holes")] = np.inf
        return Instance.from_distances, table, {}, table
    points, sites, metric = scale * rng.random((n, 2)), None, "euclidean"
    if kind == "grid":
        points, metric = scale * rng.integers(0, 5, (n, 2)), "manhattan"
    elif kind == "sites":
        sites = scale * rng.random((m, 2))
    elif kind == "clumps":
        points = scale * rng.normal(size=(n, 2)) * 10 ** rng.uniform(-3, 3, (n, 1))
    elif kind == "sphere":
        points, metric = rng.uniform((-80, -180), (80, 180), (n, 2)), "haversine"
    table = oracle.distances(points, points if sites is None else sites, metric)
    return Instance.from_points, points, {"sites": sites, "metric": metric}, table
