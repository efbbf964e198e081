"""Each inequality of the proof in docs/algorithm.md, on LP points that need the flow."""

import numpy as np
import pytest
from hypothesis import assume, given
from scipy import sparse

from lp import augmented, rounding
from sampling.space import never
from tests import oracle
from tests.cases import seeds
from tests.lp.places import locations_of, random_locations, same, thresholds_above

SLACK = 1 + 1e-6


def far_groups(seed):
    """Groups of equidistant places at many scales and weights, each short of a few centers."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(5, 13, rng.integers(1, 6))
    short = np.array([rng.integers(1, (size + 3) // 4) for size in sizes])
    sides = 2.0 ** rng.uniform(0, 12, len(sizes))
    group = np.repeat(np.arange(len(sizes)), sizes)
    jitter = rng.uniform(1, 1.05, (len(group), len(group)))
    table = np.where(group[:, None] == group, sides[group] * (jitter + jitter.T) / 2, 4 * sides.max())
    np.fill_diagonal(table, 0)
    masses = np.ceil(2.0 ** rng.uniform(0, 9, len(sizes))[group] * rng.uniform(1, 3, len(group)))
    return locations_of(table, masses, int((sizes - short).sum())), (1 - short / sizes)[group]


def least_feasible_thresholds(locations, y):
    x = np.zeros_like(locations.table)
    for place, row in enumerate(locations.table):
        order = np.argsort(row)
        x[place, order] = np.diff(np.minimum(np.cumsum(y[order]), 1), prepend=0)
    point = augmented.Fractional(sparse.coo_array(np.where(x > 1e-12, x, 0)), y)
    thresholds = thresholds_above(locations, (x * locations.table).sum(axis=1)) / 2
    while max(augmented.violations(locations, thresholds, point).values()) > 1e-9:
        thresholds = thresholds * 2
    return thresholds


def assert_proof(locations, y, thresholds):
    """Returns the number of heavy leaders that were closed."""
    table, masses, k = locations.table, locations.masses, locations.k
    means = rounding.mean_distances(locations, y)
    places = rounding.choose_leaders(locations, means)
    assert len(places) > k
    assert (table[:, places].min(axis=1) <= 4 * means * SLACK).all()

    leaders = rounding.measure_leaders(locations, y, places)
    a, z, s = leaders.gaps, leaders.shortfalls, leaders.stakes
    assert (z < 0.5).all()
    assert z.sum() * SLACK >= len(places) - k
    assert (a[z > 0] / 2 <= locations.radii(thresholds)[places[z > 0]]).all()

    pairs = rounding.pair_leaders(table[np.ix_(places, places)])
    closed = rounding.close_leaders(leaders, pairs, len(places) - k)
    assert np.bincount(pairs).max() <= 2
    assert len(set(pairs[closed])) == len(closed) == len(places) - k
    assert (z[closed] > 0).all()
    paid = table[:, np.delete(places, closed)].min(axis=1)
    assert (paid[places[closed]] <= 2 * a[closed] * SLACK).all()
    second_part = (table[:, places[closed]] <= a[closed] / 4) @ (2 * a[closed])
    assert (paid <= (36 * means + second_part) * SLACK).all()

    count = 0
    for size, t in zip(locations.positions, thresholds, strict=True):
        budget, heavy = size * t * SLACK, (a > 8 * t) & (z > 0)
        lost = closed[heavy[closed]]
        assert oracle.top(means, masses, size) <= 2 * budget
        assert s[heavy] @ z[heavy] <= 8 * budget
        assert (s[heavy] < 8 * budget).all()
        assert s[lost].sum() <= 2 * s[heavy] @ z[heavy] + 4 * s[heavy].max(initial=0) <= 48 * budget
        assert oracle.top(second_part, masses, size) <= (16 + 2 * 48) * budget
        assert oracle.top(paid, masses, size) <= rounding.CLAIM * budget
        count += len(lost)
    assert sorted(rounding.round_to_k(locations, y, same)) == sorted(np.delete(places, closed))
    return count


def test_ten_equidistant_places_with_eight_centers():
    locations, y = locations_of(1 - np.eye(10), np.ones(10), 8), np.full(10, 0.8)
    assert_proof(locations, y, least_feasible_thresholds(locations, y))


def test_groups_at_many_scales_and_weights():
    heavy = 0
    for seed in range(150):
        locations, y = far_groups(seed)
        if len(rounding.choose_leaders(locations, rounding.mean_distances(locations, y))) > locations.k:
            heavy += assert_proof(locations, y, least_feasible_thresholds(locations, y))
    assert heavy > 20


@given(seeds)
def test_no_prefix_of_a_chain_loses_more_than_its_shortfalls(seed):
    rng = np.random.default_rng(seed)
    leaders = rounding.Leaders(
        np.arange(30), rng.random(30), rng.uniform(0, 0.49, 30), rng.uniform(1, 16, 30)
    )
    closed = rounding.close_leaders(leaders, np.arange(30) // 2, int(leaders.shortfalls.sum()))
    classes = np.ceil(np.log2(leaders.stakes))
    assert len(closed) == int(leaders.shortfalls.sum())
    for j in range(30):
        prefix = (classes == classes[j]) & (leaders.gaps >= leaders.gaps[j])
        assert prefix[closed].sum() <= np.ceil(leaders.shortfalls[prefix].sum())


def test_the_largest_y_would_leave_a_group_without_a_center():
    group = np.repeat([0, 1], [10, 4])
    table = np.where(group[:, None] == group, 1.0, 1e6) * (1 - np.eye(14))
    locations, y = locations_of(table, np.ones(14), 9), np.where(group, 0.25, 0.8)
    assert not group[np.argsort(-y)[:9]].any()
    assert locations.distances_to(rounding.round_to_k(locations, y, same)).max() == 1


def test_a_fixed_site_is_never_closed():
    y = np.append(1.0, np.full(10, 0.8))
    for mass in (0.0, 1.0):
        locations = locations_of(1 - np.eye(11), np.append(mass, np.full(10, 50.0)), 9, [0])
        centers = rounding.round_to_k(locations, y, same)
        assert 0 in centers
        assert len(set(centers)) == 9


@given(seeds)
def test_solved_lps_round_to_exactly_k_within_the_claim(seed):
    locations = random_locations(seed, 25)
    thresholds = thresholds_above(locations, locations.distances_to(np.arange(locations.k))) / 2
    point = augmented.solve(locations, thresholds, same, locations.allowed_pairs(thresholds), never)[1]
    assume(point)
    centers = rounding.round_to_k(locations, point.y, same)
    assert len(set(centers)) == len(centers) == locations.k
    assert set(locations.fixed) <= set(centers)
    for size, t in zip(locations.positions, thresholds, strict=True):
        assert (
            oracle.top(locations.distances_to(centers), locations.masses, size) <= rounding.CLAIM * size * t
        )


@pytest.mark.parametrize("seed", range(5))
def test_added_places_are_the_greedy_ones(seed):
    locations = random_locations(seed, 20)
    centers = rounding.add_useful(locations, np.array([19]), same).tolist()
    for count in range(1, locations.k):
        costs = [
            oracle.cost(locations.table, locations.masses, [*centers[:count], c], "sum") for c in range(20)
        ]
        assert costs[centers[count]] == pytest.approx(min(costs))
    assert len(centers) == locations.k
