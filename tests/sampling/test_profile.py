import numpy as np
from hypothesis import given
from pytest import approx

from sampling import top_sums
from sampling.kernels import top_sum
from sampling.profile import concave_majorant
from tests import oracle
from tests.cases import seeds


@given(seeds)
def test_sorting_and_quickselect_agree_with_the_definition(seed):
    rng = np.random.default_rng(seed)
    values, weights = rng.integers(0, 9, 40).astype(float), rng.uniform(0.5, 3, 40)
    for count in (0.2, 1.0, 7.3, weights.sum(), 1e4):
        expected = approx(oracle.top(values, weights, count))
        assert top_sums(values, weights, np.array([count]))[0] == expected
        assert top_sum(values.copy(), weights.copy(), count) == expected


def test_the_majorant_bridges_a_dent():
    values, weights = concave_majorant(np.array([1.0, 2, 4, 8]), np.array([8.0, 8, 16, 16]))
    assert values.tolist() == approx([8, 8 / 3, 0])
    assert weights.tolist() == [1, 3, 4]
