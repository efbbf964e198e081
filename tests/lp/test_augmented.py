from dataclasses import replace

import numpy as np
import pulp
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lp import augmented
from lp.highs import Outcome
from lp.readable import augmented_model
from sampling.space import never
from tests import oracle
from tests.cases import seeds
from tests.lp.places import random_locations, same, thresholds_above


def star_of(locations, norm):
    centers = oracle.optimum(locations.table, locations.masses, locations.k, norm, locations.fixed.tolist())[
        1
    ]
    return thresholds_above(locations, locations.table[:, centers].min(axis=1)), np.array(centers)


def solve(locations, thresholds, proxy=same):
    return augmented.solve(locations, thresholds, proxy, locations.allowed_pairs(thresholds), never)


@given(seeds, st.sampled_from(sorted(oracle.NORMS)), st.sampled_from([1.0, 1e-9, 1e9]))
def test_the_lp_is_feasible_at_the_vector_of_the_optimum(seed, norm, scale):
    locations = random_locations(seed)
    locations = replace(locations, table=scale * locations.table)
    star, centers = star_of(locations, norm)
    integral = augmented.Fractional.of_centers(locations, centers)
    assert max(augmented.violations(locations, star, integral).values()) < 1e-12
    outcome, point = solve(locations, star)
    assert outcome is Outcome.OPTIMAL
    assert max(augmented.violations(locations, star, point).values()) < 1e-6


def test_the_sparse_builder_agrees_with_the_readable_model():
    outcomes = set()
    for seed in range(25):
        locations = random_locations(seed)
        for share in (1, 0.5, 0.25):
            thresholds = share * star_of(locations, "max")[0]
            outcome, point = solve(locations, thresholds, np.square)
            model = augmented_model(locations, thresholds, np.square, range(9))
            model.solve(pulp.HiGHS(msg=False))
            assert (outcome is Outcome.OPTIMAL) == ("kOptimal" in str(model.solverModel.getModelStatus()))
            if point:
                value = locations.masses @ (point.x.toarray() * locations.table**2).sum(axis=1)
                assert value == pytest.approx(pulp.value(model.objective), rel=1e-6)
            outcomes.add(outcome)
    assert outcomes == {Outcome.OPTIMAL, Outcome.INFEASIBLE}


@given(seeds)
def test_the_radii_follow_their_formula(seed):
    locations = random_locations(seed)
    thresholds = star_of(locations, "sum")[0]
    for row, radius in zip(locations.table, locations.radii(thresholds), strict=True):
        units = np.sort(np.repeat(row, locations.masses.astype(int)))
        means = [units[: int(count)].mean() for count in locations.positions]
        assert radius == pytest.approx(min(thresholds + means))


def test_a_cost_that_is_not_a_number_never_reaches_highs():
    locations = random_locations(0)
    with pytest.raises(ValueError, match="finite"):
        solve(locations, star_of(locations, "sum")[0], lambda values: values * np.nan)
