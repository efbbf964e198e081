"""The large-instance path, forced onto instances that can still be checked pair by pair."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import pipeline
from pipeline import Instance
from pipeline.engine import conclude
from pipeline.engine.bound.evidence import Cost
from pipeline.engine.large import lift, rounds, search
from pipeline.engine.large.cells import Cells
from pipeline.engine.large.pricing import site_prices
from pipeline.runtime.clock import Clock
from tests import oracle
from tests.cases import cases, make_case, problem_of, seeds
from tests.pipeline.test_solver import assert_sound

COSTS = [
    Cost("power"),
    Cost("power", p=2.0, scale=8.0),
    Cost("power", p=3.5, scale=20.0),
    Cost("rung", 0.0, 9.0),
    Cost("rung", 11.0, 14.0),
    Cost("cover", high=12.0),
]


def shrink(patch, cells, pairs):
    patch.setattr(conclude, "_fits", lambda *_: False)
    patch.setattr(search, "_TRIAL_CELLS", cells)
    for module in (rounds, search):
        patch.setattr(module, "PAIRS", pairs)


def make(kind, n, seed=0):
    rng = np.random.default_rng(seed)
    points = rng.uniform(-40, 40, (9, 2))[rng.integers(9, size=n)] + rng.standard_t(4, (n, 2)).clip(-9, 9) * 4
    weights = rng.uniform(0.5, 3, n)
    if kind == "graph":
        order = np.argsort(points[:, 0])
        ends = [(order[at], order[at + step]) for step in (1, 3, 17) for at in range(n - step)]
        return Instance.from_graph(
            [(u, v, np.linalg.norm(points[u] - points[v])) for u, v in ends], weights=weights
        )
    if kind == "table":
        return Instance.from_distances(
            oracle.distances(points, points[::2]) * rng.uniform(1, 1.1, (n, n // 2))
        )
    if kind == "deep":
        return Instance.from_points(
            rng.normal(size=(9, 40))[rng.integers(9, size=n)] + rng.normal(size=(n, 40))
        )
    if kind == "sites":
        return Instance.from_points(points, sites=rng.uniform(-50, 50, (n, 2)), weights=weights, fixed=[3])
    return Instance.from_points(points / (111 if kind == "haversine" else 1), metric=kind, weights=weights)


@given(
    seeds, st.sampled_from(["euclidean", "manhattan", "chebyshev", "haversine", "floor_2d", "sites", "graph"])
)
def test_prices_from_balls_and_thinned_sites_are_never_too_low(seed, kind):
    problem = problem_of(make(kind, 200, seed), k=3, memory=0)
    distances, weights, cells = problem.distances, problem.weights, Cells(problem)
    cells.grow_evenly(40, Clock())
    site_groups, thinned = distances.thinned(2.0 * (seed % 2))
    groups, rows, spreads = thinned.balls(cells.labels, cells.representatives(), weights)
    alphas = np.random.default_rng(seed).uniform(-3, 25, (len(COSTS), cells.count)).clip(0)
    masses = np.tile(np.bincount(groups, weights, cells.count), (len(COSTS), 1))
    rough = site_prices(rows, spreads, COSTS, alphas, masses, Clock())[:, site_groups]
    each = site_prices(distances, np.zeros(200), COSTS, alphas[:, groups], np.tile(weights, (6, 1)), Clock())
    table = distances.block(distances.rows, distances.sites)
    exact = np.array(
        [weights @ np.maximum(a[groups, None] - c(table), 0) for c, a in zip(COSTS, alphas, strict=True)]
    )
    assert each == pytest.approx(exact)
    assert (rough >= exact * (1 - 1e-12)).all()
    assert not distances.convex or rough[0].sum() < 2 * exact[0].sum()


@settings(max_examples=2 * settings().max_examples)
@given(cases(), st.sampled_from(sorted(oracle.NORMS)), st.booleans())
@example(make_case(357, "plane", 11, "wide", 1.0, False), "top:30%", False)
def test_the_optimum_lies_between_bound_and_cost(case, norm, polish):
    """On a handful of cells the bound must be true, but it may be too weak to prove the guarantee."""
    with pytest.MonkeyPatch.context() as patch:
        shrink(patch, 3, 40)
        patch.setattr(search, "MOST_CELLS", 8)
        assert_sound(case, norm, may_be_unproven=True, polish=polish, memory=0, effort=0.05)


@pytest.mark.parametrize(
    ("kind", "norm", "gap"),
    [
        ("euclidean", "sum", 0.05),
        ("euclidean", "max", 0.15),
        ("euclidean", "top:10%", 0.2),
        ("manhattan", "l2", 0.1),
        ("haversine", "sum + 5*top:10%", 0.2),
        ("sites", "centdian:0.99", 0.2),
        ("graph", "sum", 0.3),
        ("table", "sum", 0.1),
        ("deep", "sum", 0.1),
    ],
)
def test_lifted_bounds_are_close_and_pass_the_plain_check(monkeypatch, kind, norm, gap):
    shrink(monkeypatch, 200, 2e5)
    monkeypatch.setattr(lift, "_PRICING_WORK", 2e8)
    instance = make(kind, 3000)
    one, two = (pipeline.solve(instance, 8, norm, memory=0, effort=0.2, threads=count) for count in (1, 2))
    assert (one.centers, one.lower_bound) == (two.centers, two.lower_bound)
    assert one.gap < gap
    assert pipeline.verify(instance, one).problems == []
