import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from pipeline import InputError
from pipeline.problem.grammar import make_norm
from pipeline.problem.proxy import Proxy
from tests import oracle
from tests.cases import seeds

VALUES, WEIGHTS = np.array([3.0, 10, 0, 4]), np.array([2.0, 1, 5, 2])


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["sum", "median", "l1", "lp:1", " SUM ", "top:100%", "top:99", "centdian:0"], 24),
        (["max", "center", "linf", "lp:inf", "top:1", "top:10%", "centdian:1", "ordered:1,0"], 10),
        (["l2", "lp:2", "lp:2e0"], 150**0.5),
        (["top:2.5", "top:25%", "ordered:1,1,0.5"], 16),
        (["top:0.5", "0.5*max", "max(.5 * max)"], 5),
        (["ordered:3,2,1", "max + top:2 + top:3"], 42),
        (["centdian:0.7", "0.7*max+0.3*sum", "0*l2 + 0.1*(7*max + 3*sum)"], 14.2),
        (["max(sum, 40*linf)", "max(ordered:2,1, 40*max)"], 400),
        (["lp:1e9"], 10),
    ],
)
def test_values_by_hand(texts, expected):
    assert [make_norm(text, WEIGHTS).value(VALUES, WEIGHTS) for text in texts] == approx(
        [expected] * len(texts)
    )


@given(seeds, st.sampled_from(sorted(oracle.NORMS)))
def test_values_and_tangents_against_the_definitions(seed, text):
    values, other, weights = np.random.default_rng(seed).uniform(0.01, 3, (3, 12))
    norm = make_norm(text, weights)
    tangent = norm.tangent(values, weights)
    assert norm.value(values, weights) == approx(oracle.NORMS[text](values, weights))
    assert tangent.value(values, weights) == approx(norm.value(values, weights))
    assert tangent.value(other, weights) <= norm.value(other, weights) * (1 + 1e-9)


def test_the_proxy_of_a_top_norm_bends_at_its_threshold():
    proxy = Proxy.at(make_norm("top:2", WEIGHTS), VALUES, WEIGHTS)
    assert proxy(np.array([0.0, 4, 5, 10])) == approx([0, 0, 1, 6], abs=0.01)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "at the end: expected a norm"),
        ("summ", "character 1: unknown norm 'summ'; did you mean 'sum'"),
        ("ordered:3,1,2", r"character 13: ordered weights must not increase, but weight 3 \(2\)"),
        ("ordered:0,0", "first weight must be above 0"),
        ("top", "expected ':'"),
        ("top:0", "above 0"),
        ("top:101%", "above 100%"),
        ("top:-1", "not be negative"),
        ("top:nan", "expected a number"),
        ("lp:0.5", "at least 1"),
        ("centdian:2", "between 0 and 1"),
        ("sum - max", "character 5: unexpected '-'"),
        ("0*sum", "every factor is 0"),
        ("1e999*sum", "must be between"),
        ("max(sum", r"expected '\)'"),
        ("(" * 5000 + "sum", "nest more than"),
    ],
)
def test_a_bad_norm_is_refused_with_its_place(text, words):
    with pytest.raises(InputError, match=words):
        make_norm(text, WEIGHTS)


def test_a_function_sees_one_entry_for_each_unit_of_weight():
    assert make_norm(lambda v: np.sort(v)[-4:].sum(), WEIGHTS).value(VALUES, WEIGHTS) == 21
    with pytest.raises(InputError, match="whole numbers"):
        make_norm(np.sum, WEIGHTS / 2)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda v: v @ v, "not homogeneous"),
        (lambda v: v @ np.arange(1, 11), "not symmetric"),
        (np.min, "not positive"),
        (lambda v: np.sqrt(v).sum() ** 2, "not convex"),
        (lambda v: None, "returned None"),
        (lambda v: np.nan, "returned nan"),
    ],
)
def test_a_function_that_is_no_norm_is_refused(function, words):
    with pytest.raises(InputError, match=words):
        make_norm(function, WEIGHTS)
