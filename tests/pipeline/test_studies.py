import numpy as np
import pytest
from pytest import approx

import pipeline
from tests.cases import make_case
from tests.paths import INSTANCES


def test_compare_shows_one_solve_at_four_points():
    case = make_case(0, n=200, k=6)
    results = pipeline.compare(case.instance, norm="top:30%")
    assert [(key, len(r.centers), r.mode) for key, r in results.items()] == [
        ("sampling_only", 20, "sampling-only"),
        ("sampling_k", 6, "exact-k"),
        ("rounded", 6, "exact-k"),
        ("exact_k", 6, "exact-k"),
    ]
    for result in results.values():
        assert result.cost == approx(case.cost(result.centers, "top:30%"))
        assert pipeline.verify(case.instance, result)
    assert results["exact_k"].centers == pipeline.solve(case.instance, norm="top:30%").centers
    assert results["rounded"].centers == pipeline.solve(case.instance, norm="top:30%", polish=False).centers


@pytest.mark.parametrize("polish", [True, False])
def test_in_a_sweep_cost_never_rises_and_each_norm_does_best_under_itself(polish):
    case, norms = make_case(1, n=40, weighting="whole"), ["sum", "max", "top:30%"]
    points = pipeline.sweep(case.instance, range(9, 1, -1), norms, polish=polish, effort=0.02)
    assert [(p.result.k, p.result.norm) for p in points] == [
        (k, norm) for k in range(2, 10) for norm in norms
    ]
    for point in points:
        assert point.scores == approx({norm: case.cost(point.result.centers, norm) for norm in norms})
        assert all(
            point.result.cost <= p.scores[point.result.norm] for p in points if p.result.k <= point.result.k
        )
    assert (np.diff([point.result.cost for point in points[::3]]) <= 0).all()


def test_a_sweep_leaves_out_a_k_that_cannot_reach_everyone():
    assert [p.result.k for p in pipeline.sweep(pipeline.load(INSTANCES / "ferries.json"), [1, 2, 3])] == [
        2,
        3,
    ]


def test_the_valley_gets_another_site_under_each_norm():
    points = pipeline.sweep(pipeline.load(INSTANCES / "valley.json"), [1], ["sum", "top:20%", "max"])
    assert [(p.result.center_ids, p.result.cost) for p in points] == [
        (["town"], 6180),
        (["bridge"], 3080),
        (["forge"], 22),
    ]
