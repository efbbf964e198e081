"""`solve` against brute force."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx

import pipeline
from pipeline import Infeasible, InputError, Instance
from tests import oracle
from tests.cases import METRIC_KINDS, cases, make_case
from tests.paths import INSTANCES

norms = st.sampled_from(sorted(oracle.NORMS))
POINTS = np.random.default_rng(0).random((30, 2))


def assert_sound(case, norm, may_be_unproven=False, **options):
    """Returns the result and the optimum, or None if no solution exists."""
    least, instance = case.optimum(norm)[0], case.instance
    if least == np.inf:
        with pytest.raises(Infeasible, match="unreachable"):
            pipeline.solve(instance, norm=norm, **options)
        return None
    result = pipeline.solve(instance, norm=norm, **options)
    assert len(set(result.centers)) == len(result.centers) == instance.k
    assert set(instance.fixed) <= set(result.centers)
    assert result.cost == approx(case.cost(result.centers, norm), rel=1e-9, abs=0)
    assert result.lower_bound <= least * (1 + 1e-10)
    assert not result.optimal or result.cost <= least * (1 + 1e-10)
    excused = (
        ["cost within the worst-case factor"] if may_be_unproven and result.guarantee == "unproven" else []
    )
    assert [
        check.name for check in result.checks if check.status == "failed" and check.name not in excused
    ] == []
    assert pipeline.verify(instance, result).problems == []
    return result, least


@settings(max_examples=4 * settings().max_examples)
@given(cases(), norms, st.booleans(), st.sampled_from([0, 256]))
def test_the_optimum_lies_between_bound_and_cost(case, norm, polish, memory):
    assert_sound(case, norm, polish=polish, memory=memory, effort=0.1)


@settings(max_examples=2 * settings().max_examples)
@given(cases(), st.sampled_from(sorted(oracle.PROVABLE)))
@example(make_case(1263), "top:0.5")
@example(make_case(2029432703, "grid", 8, "wide", 1e-9), "max")
@example(make_case(1169721855, "table", 12, "zeros", 1e9), "lp:60")
@example(make_case(1761383532, "table", 10, "wide", 1e-9), "lp:60")
def test_a_proof_from_a_poor_start_ends_at_the_optimum(case, norm):
    if found := assert_sound(case, norm, prove=True, polish=False, effort=1e-6):
        assert found[0].optimal


@settings(max_examples=settings().max_examples // 3)
@given(cases(METRIC_KINDS, ("none", "whole")), norms)
def test_the_whole_threshold_set_can_be_walked(case, norm):
    result, _ = assert_sound(case, norm, thresholds="all", polish=False, effort=0.1)
    assert result.walk == "exhausted" or result.stages[0].detail == "nothing to choose"


def test_the_whole_set_means_more_vectors_in_both_stages():
    instance = Instance.from_points(POINTS)
    brief, whole = (pipeline.solve(instance, 3, thresholds=mode).stages for mode in ("auto", "all"))
    for stage in (0, 1):
        assert int(whole[stage].detail.split()[0]) > int(brief[stage].detail.split()[0])


@pytest.mark.parametrize("norm", oracle.NORMS)
def test_whole_weights_are_repeated_clients(norm):
    weights = np.random.default_rng(1).integers(1, 5, 10)
    weighted = Instance.from_points(POINTS[:10], weights=weights)
    repeated = Instance.from_points(np.repeat(POINTS[:10], weights, axis=0), sites=POINTS[:10])
    least = oracle.optimum(oracle.distances(POINTS[:10], POINTS[:10]), 1.0 * weights, 3, norm)[0]
    assert [pipeline.solve(instance, 3, norm).cost for instance in (weighted, repeated)] == approx(
        [least] * 2
    )


@pytest.mark.parametrize("norm", ["sum", "max", "top:10%", "l2"])
@pytest.mark.parametrize(
    ("points", "k"),
    [
        (POINTS, 1),
        (POINTS, 29),
        (POINTS, 30),
        (np.repeat(POINTS[:8], 3, axis=0), 5),
        (np.repeat(POINTS[:3], 4, axis=0), 7),
        (np.ones((3, 1)), 2),
    ],
)
def test_there_are_exactly_k_distinct_sites(points, k, norm):
    result = pipeline.solve(Instance.from_points(points), k, norm, effort=0.1)
    assert len(set(result.centers)) == k
    assert all(result.assignment[center] == center for center in result.centers)
    assert (result.cost == 0) == (len(np.unique(points, axis=0)) <= k)


@pytest.mark.parametrize("norm", ["sum", "max", "top:10%", "l2"])
def test_the_unit_of_distance_does_not_matter(norm):
    plain, *scaled = (pipeline.solve(Instance.from_points(s * POINTS), 4, norm) for s in (1, 1e-9, 1e9))
    assert [scaled[0].cost * 1e9, scaled[1].cost / 1e9] == approx([plain.cost] * 2)
    assert [result.gap for result in scaled] == approx([plain.gap] * 2, abs=0.02)


def test_every_stage_runs_by_default():
    result = pipeline.solve(pipeline.load(INSTANCES / "italy.csv"), 5)
    assert [stage.name for stage in result.stages] == ["sample", "lp", "round", "polish", "bound"]
    assert [stage.centers for stage in result.stages[::2]] == [36, 5, 5]
    assert {check.status for check in result.checks} == {"passed"}
    assert (result.guarantee, result.bound_source) == ("certified", "certificate")


def test_without_polish_the_rounded_solution_is_the_answer():
    result = pipeline.solve(pipeline.load(INSTANCES / "italy.csv"), 9, polish=False)
    assert {stage.name: stage.cost for stage in result.stages}["round"] == result.cost


@pytest.mark.parametrize(("size", "expected"), [(None, 100), (17, 17), (1, 4), ("paper", 210), (9999, 210)])
def test_sampling_only_opens_the_sample_and_has_no_bound(size, expected):
    result = pipeline.solve(pipeline.load(INSTANCES / "italy.csv"), 4, mode="sampling-only", sample_size=size)
    assert (len(result.centers), result.lower_bound, result.gap, result.optimal) == (
        expected,
        None,
        None,
        False,
    )


@pytest.mark.parametrize("norm", ["sum", "max", "top:10%", "l2 + max"])
def test_one_seed_gives_one_answer_at_any_thread_count_and_on_both_paths(norm):
    instance = Instance.from_points(np.random.default_rng(2).random((700, 3)))
    settings = ({"threads": 1}, {"threads": 2}, {"threads": 3, "memory": 0})
    results = [pipeline.solve(instance, 12, norm, seed=7, effort=0.05, **options) for options in settings]
    assert len({(tuple(r.centers), r.cost) for r in results}) == 1
    assert results[0].lower_bound == results[1].lower_bound


@given(cases(METRIC_KINDS), norms)
def test_a_warm_start_never_ends_worse(case, norm):
    least, centers = case.optimum(norm)
    result = pipeline.solve(case.instance, norm=norm, start=centers, polish=False, effort=1e-6)
    assert result.cost <= least * (1 + 1e-10)


@pytest.mark.parametrize("seed", range(8))
def test_a_function_is_a_norm_like_any_other(seed):
    def mixed(vector):
        return np.linalg.norm(vector, 3) + np.sort(vector)[-2:].sum()

    case = make_case(seed, ("plane", "table")[seed % 2], 10, "whole")
    least, _ = case.optimum(lambda values, weights: mixed(np.repeat(values, weights.astype(int))))
    result = pipeline.solve(case.instance, norm=mixed)
    assert 0.6 * least <= result.lower_bound <= least * (1 + 1e-10)
    assert result.cost == approx(least)
    assert pipeline.verify(case.instance, result, norm=mixed)


def test_a_client_without_weight_is_assigned_but_costs_nothing():
    result = pipeline.solve(Instance.from_points([0, 1, 3, 100], weights=[1, 5, 1, 0]), 1, "max")
    assert (result.centers, result.assignment, result.cost) == ([1], [1, 1, 1, 1], 2)


def test_checks_that_need_a_metric_are_skipped_without_one():
    result = pipeline.solve(make_case(0, "table", 11, k=2).instance)
    assert [(c.stage, "triangle" in c.reason) for c in result.checks if c.status != "passed"] == [
        ("lift", True)
    ]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"k": None}, "k, the number of centers, is not given"),
        ({"k": 0}, "k must be a whole number, at least 1"),
        ({"k": 2.5}, "k must be a whole number"),
        ({"k": True}, "k must be a whole number"),
        ({"k": 31}, "above the number of sites, 30"),
        ({"seed": -1}, "seed"),
        ({"time_limit": 0}, "time limit"),
        ({"time_limit": np.nan}, "time limit"),
        ({"threads": 0}, "threads"),
        ({"mode": "sampling_only"}, "did you mean 'sampling-only'"),
        ({"sample_size": "all"}, "sample size"),
        ({"solver": "nothing"}, "not installed"),
        ({"start": [1, 1]}, "twice"),
        ({"start": [30]}, "no site at position 30"),
        ({"start": [0, 1, 2]}, "more than k"),
        ({"norm": 3}, "norm must be text"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(InputError, match=words):
        pipeline.solve(Instance.from_points(POINTS), **{"k": 2} | options)


@pytest.mark.parametrize(("name", "total", "radius"), [("pmed1", 5819, 127), ("pmed4", 3034, 74)])
def test_published_optima(data, name, total, radius):
    instance = pipeline.load(data / "orlib" / f"{name}.txt")
    results = [pipeline.solve(instance, norm=norm, prove=True) for norm in ("sum", "max")]
    assert [(r.cost, r.optimal) for r in results] == [(total, True), (radius, True)]
