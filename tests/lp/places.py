"""Sparsified instances for the tests of `lp`."""

import numpy as np

from lp.augmented import Locations
from sampling import ThresholdSet
from tests import oracle


def locations_of(table, masses, k, fixed=()):
    positions = 2.0 ** np.arange(int(np.log2(masses.sum())) + 1)
    return Locations(table, masses, k, np.array(fixed, np.intp), positions)


def random_locations(seed, size=9):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(size, 2)) * 10 ** rng.uniform(-1, 1, (size, 1))
    masses = np.append(rng.integers(0, 12, size - 5), rng.integers(1, 12, 5)).astype(float)
    k = int(rng.integers(1, 5))
    return locations_of(oracle.distances(points, points), masses, k, range(rng.integers(2)))


def thresholds_above(locations, values):
    vectors = ThresholdSet(1.0, locations.masses.sum(), False, None)
    return vectors.above(values[locations.clients], locations.masses[locations.clients])


def same(values):
    return values
