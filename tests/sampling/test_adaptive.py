import numpy as np
import pytest
from hypothesis import given
from scipy.stats import chisquare

import pipeline
from sampling import adaptive_sample, farthest_first, sample_cap, top_sample
from tests import oracle
from tests.cases import METRIC_KINDS, cases, problem_of
from tests.paths import INSTANCES

DRAWS = 3000
LINE = np.array([0.0, 2, 5, 7, 12, 20])
MASSES = np.array([1.0, 9, 4, 3, 2, 1])


class Table:
    def __init__(self, table, masses, separate_sites=False):
        self.table, self.masses, self.separate_sites = table, masses, separate_sites

    def column(self, site):
        return self.table[:, site].copy()

    def nearest_site(self, client):
        return int(self.table[client].argmin())


def on_line(separate_sites=False):
    return Table(np.abs(LINE[:, None] - LINE), MASSES, separate_sites)


def assert_frequencies(draw, weights):
    rng = np.random.default_rng(0)
    counts = np.bincount([draw(rng) for _ in range(DRAWS)], minlength=len(weights))
    assert not counts[weights == 0].any()
    assert chisquare(counts[weights > 0], DRAWS * weights[weights > 0] / weights.sum()).pvalue > 1e-3


def second_site(space, thresholds, budgets, **options):
    positions, thresholds, budgets = np.array([1.0, 2, 4]), np.array(thresholds), np.array(budgets)
    return lambda rng: adaptive_sample(
        space, positions, thresholds, budgets, rng, size=2, cap=2, fixed=[0], **options
    )[0].sites[1]


def test_the_first_draw_is_by_mass():
    assert_frequencies(lambda rng: top_sample(on_line(), 1, 0.0, rng).sites[0], MASSES)


@pytest.mark.parametrize(
    ("budgets", "threshold"),
    [([0.1, 0.1, 0.1], 0.5), ([0.1, 0.1, 9.0], 1.0), ([0.1, 9.0, 9.0], 2.0), ([9.0, 9.0, 9.0], 2.0)],
)
def test_draws_use_the_threshold_of_the_largest_costly_index(budgets, threshold):
    weights = MASSES * np.maximum(LINE - 3 * threshold, 0)
    assert_frequencies(second_site(on_line(), [2.0, 1.0, 0.5], budgets), weights)


def test_separate_sites_shift_by_five_thresholds():
    assert_frequencies(second_site(on_line(True), [1.0] * 3, [9.0] * 3), MASSES * np.maximum(LINE - 5, 0))


def test_once_the_weights_vanish_draws_follow_the_objective():
    draw = second_site(on_line(), [8.0] * 3, [9.0] * 3, rates=lambda values: values)
    assert_frequencies(draw, MASSES * LINE**2)


def test_the_k_step_sampler_draws_beyond_its_threshold():
    weights = MASSES * np.maximum(LINE - 3 * 1.5, 0)
    assert_frequencies(lambda rng: top_sample(on_line(), 2, 1.5, rng, fixed=[0]).sites[1], weights)


def test_a_drawn_client_opens_its_nearest_site():
    space = Table(np.abs(LINE[:, None] - np.array([-50.0, 19, 90])), MASSES, True)
    assert top_sample(space, 3, 0.0, np.random.default_rng(0)).sites.tolist() == [1]


def test_a_costly_index_keeps_it_going_past_the_size_up_to_the_cap():
    one, rng = np.ones(1), np.random.default_rng(0)
    sample, settled = adaptive_sample(on_line(), one, 0 * one, 0 * one, rng, size=2, cap=4)
    assert (len(sample.sites), settled) == (4, False)


def test_the_cap_is_the_papers():
    assert (sample_cap(4), sample_cap(4, separate_sites=True), sample_cap(5)) == (210, 270, 254)


def test_thresholds_find_the_far_client_that_plain_sampling_misses():
    problem, rng = problem_of(pipeline.load(INSTANCES / "two_center.json"), "max"), np.random.default_rng(0)
    plain = [top_sample(problem, 4, 0.0, rng).distances.max() for _ in range(100)]
    adaptive = [top_sample(problem, 2, 1.0, rng).distances.max() for _ in range(100)]
    assert plain.count(10) > 75
    assert adaptive == [1] * 100


@given(cases(METRIC_KINDS))
def test_farthest_first_is_within_two_or_three_of_the_best_radius(case):
    problem = problem_of(case.instance, "max")
    sample, _ = farthest_first(problem, problem.k, problem.fixed)
    radius = oracle.cost(case.table, case.instance.weights, sample.sites, "max")
    assert sample.distances.max() == pytest.approx(radius)
    assert radius <= (3 if problem.separate_sites else 2) * case.optimum("max")[0] * (1 + 1e-9)
