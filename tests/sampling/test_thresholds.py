from itertools import islice

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from sampling import ThresholdSet, farthest_first, fine_budgets, fine_positions, fine_threshold_vectors
from tests import oracle
from tests.cases import METRIC_KINDS, cases, make_case, problem_of


def total(values, weights):
    return float(values @ weights)


@given(cases(METRIC_KINDS, ("none", "whole", "real", "zeros")), st.sampled_from(sorted(oracle.NORMS)))
def test_the_set_and_the_walk_hold_the_vector_of_the_optimum(case, norm):
    problem, (least, centers) = problem_of(case.instance, norm), case.optimum(norm)
    assume(least > 0)
    radius = farthest_first(problem, problem.k, problem.fixed)[0].distances.max()
    vectors = ThresholdSet(radius, problem.masses.sum(), problem.separate_sites, problem.of_masses)
    values = case.table[case.instance.weights > 0][:, centers].min(axis=1)
    tops = np.array([oracle.top(values, problem.masses, count) for count in vectors.positions])

    star = vectors.above(values, problem.masses)
    assert (tops <= vectors.positions * star * (1 + 1e-9)).all()
    assert (vectors.positions * star < 2 * tops * (1 + 1e-9)).all()
    assert star in vectors
    assert vectors.estimate(star) <= 2 * least * (1 + 1e-9)
    assert any((thresholds == star).all() for thresholds in vectors.walk(lambda: least))


def test_without_a_cost_the_walk_gives_every_vector_once():
    vectors = ThresholdSet(3.0, 20, False, total)
    walked = list(vectors.walk(lambda: np.inf))
    assert len({tuple(t) for t in walked}) == len(walked) == vectors.size
    assert all(t in vectors and (np.diff(vectors.positions * t) >= 0).all() for t in walked)


def test_a_population_sized_set_is_walked_lazily():
    vectors = ThresholdSet(500.0, 1e9, True, total)
    assert vectors.size > 1e10
    assert all(vectors.estimate(t) <= 2e11 for t in islice(vectors.walk(lambda: 1e11), 5))


def test_a_radius_of_zero_has_one_vector():
    assert [t.tolist() for t in ThresholdSet(0.0, 5, False, total).walk(lambda: 0.0)] == [[0, 0, 0]]


def test_better_vectors_rank_lower():
    vectors, start = ThresholdSet(4.0, 16, False, total), np.array([8.0, 8, 4, 4, 2])
    better = vectors.better_than(start)
    assert better
    assert all(t in vectors and vectors.estimate(t) < vectors.estimate(start) for t in better)


def test_fine_positions_and_budgets():
    positions = fine_positions(12, 0.5)
    assert positions.tolist() == [1, 2, 3, 5, 8, 12]
    assert fine_budgets(positions, np.array([9.0, 7, 4, 2, 2, 1])).tolist() == [9, 16, 20, 26, 32, 39]


@pytest.mark.parametrize("seed", range(3))
def test_a_fine_vector_lies_just_above_the_optimal_distances(seed):
    case, epsilon = make_case(seed, n=7, k=2), 0.5
    least, centers = case.optimum("sum")
    radius = farthest_first(problem_of(case.instance), 2)[0].distances.max()
    ranked = np.sort(case.table[:, centers].min(axis=1))[::-1][fine_positions(7, 1.0).astype(int) - 1]
    ceiling = np.maximum((1 + epsilon) * ranked, epsilon * least / 7)
    assert any(
        ((ranked <= t) & (t <= ceiling)).all() for t in fine_threshold_vectors(radius, 7, epsilon, 1.0)
    )
