"""Whatever a certificate or a result holds, `verify` never vouches for something false."""

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import pipeline
from pipeline.problem.question import Question
from pipeline.problem.request import make_request
from pipeline.proof.certificate import certified_bound
from pipeline.runtime.clock import Clock
from tests import oracle
from tests.cases import cases, make_case, seeds
from tests.pipeline.test_planning import least_of

EXTREMES = [0.0, 5e-324, 1e-310, 1e-200, 1e-150, 1e-17, 1.0, 1 + 2e-16, 3.0, 1e17, 1e108, 9e149]
POINTS = pipeline.Instance.from_points(np.random.default_rng(0).random((8, 2)))


def forged(rng, case):
    """Duals that are extreme, or tight to the last digit."""
    table = case.table[case.instance.weights > 0]
    size, occurring = len(table), np.append(table[np.isfinite(table)], 1.0)

    def number():
        return float(
            rng.choice(EXTREMES if rng.random() < 0.3 else occurring)
            * rng.choice([1, 1, 1 - 2e-16, 1 + 2e-16])
        )

    duals, low = [], 0.0
    for kind in rng.choice(["power", "cover", "count", "rung", "rung", "wall"], 6):
        p, scale, high = rng.choice([1, 1, 2, 3.5, 60]), max(number(), 1e-150), min(low + number(), 9e149)
        keys = {"p": p, "scale": scale} if kind == "power" else {"high": number()}
        if kind in ("rung", "wall"):
            keys, low = {"low": low, "high": high, "slope": rng.choice([0, 0, 0.2, 1, 1e17])}, high
        with np.errstate(all="ignore"):
            near = np.sort(table)[:, rng.integers(table.shape[1])]
            alpha = np.nan_to_num((near / scale) ** p if kind == "power" else near).clip(max=9e149)
        alpha = [number() for _ in range(size)] if rng.random() < 0.4 else alpha.tolist()
        duals.append(
            {
                "kind": kind,
                "grouping": rng.choice([None, 0]),
                "alpha": alpha,
                **keys,
                **({"cap": number()} if rng.random() < 0.3 else {}),
            }
        )
    labels = np.unique(rng.integers(3, size=size), return_inverse=True)[1]
    balls = {"labels": labels, "members": rng.integers(size, size=labels.max() + 1)}
    counts = [*rng.choice(EXTREMES, 3), *(case.instance.weights.max() * (1 + 2e-16 * np.arange(3)))]
    return {
        "lower_bound": 0.0,
        "counts": counts,
        "groupings": [rng.integers(-1, size, size)],
        "balls": [balls],
        "duals": duals,
    }


@settings(max_examples=5 * settings().max_examples)
@given(cases(), st.sampled_from(sorted(oracle.NORMS)), seeds)
@example(make_case(113557, "clumps", 9, "zeros", 1.0, False), "3*sum", 113557)  # a ball's member is far off
def test_no_certificate_proves_more_than_the_optimum(case, norm, seed):
    rng = np.random.default_rng(seed)
    finite = 1.001 * float(np.median(np.append(case.table[np.isfinite(case.table)], 1.0)))
    question = [
        {},
        {},
        {"cutoff": finite},
        {"cover": finite},
        {"outliers": 0.31 * case.instance.weights.sum()},
    ][seed % 5]
    norm = (
        "sum" if "cover" in question else rng.choice(["sum", "l2", "max"]) if "outliers" in question else norm
    )
    problem = make_request(case.instance, None, norm, None, Question(**question)).problem(0, Clock())
    least = least_of(case, problem.k, norm, **question)
    for _ in range(6):
        with np.errstate(all="ignore"):
            assert not certified_bound(problem, forged(rng, case)) > least * (1 + 1e-12)


def test_a_total_is_not_rounded_up_past_itself():
    for cost in range(1, 40):
        problem = make_request(pipeline.Instance.from_distances([[cost, cost + 5]]), 1, "sum").problem(
            0, Clock()
        )
        for scale in range(2, 50):
            dual = {"kind": "power", "p": 1, "scale": scale, "grouping": None, "alpha": [cost / scale]}
            assert certified_bound(problem, {"lower_bound": 0, "counts": [1], "duals": [dual]}) <= cost * (
                1 + 1e-14
            )


@pytest.mark.parametrize(
    "change",
    [
        lambda r: r["clusters"][0].update(fixed=True),
        lambda r: r["clusters"][0].update(farthest=r["centers"][0]),
        lambda r: r["clusters"][0].update(name="x"),
        lambda r: r["clusters"].pop(),
        lambda r: r["access"].update(median=9.0),
        lambda r: r["access"]["within"].update({"0.1": 1.0}),
        lambda r: r.update(mode="anything"),
        lambda r: r.update(covered=8.0),
        lambda r: r.update(question={"cutoff": 0.01}),
    ],
)
def test_an_altered_field_is_rejected(change):
    result = pipeline.solve(POINTS, 2).to_dict()
    assert pipeline.verify(POINTS, result)
    change(result)
    assert not pipeline.verify(POINTS, result)


def test_strict_rejects_what_rests_on_the_solver():
    instance = make_case(0, "whole table", 22, k=3).instance
    result = pipeline.solve(instance, prove=True)
    lenient, strict = (pipeline.verify(instance, result, strict=flag) for flag in (False, True))
    assert (lenient.accepted, strict.problems) == (True, list(lenient.unchecked))
    assert "optimal" in strict.problems[0]


def test_numbers_too_small_to_square_are_refused():
    with pytest.raises(pipeline.InputError, match="too small"):
        pipeline.Instance.from_points([1e-170, 3e-170])


@given(cases(), st.sampled_from([0, 1, 30]), seeds)
def test_no_curve_proves_more_than_the_optimum(case, last, seed):
    """Its lines are raised, steepened or flattened, and the multipliers follow."""
    rng, weights = np.random.default_rng(seed), case.instance.weights
    assume(weights.sum() < 200 and (weights % 1 == 0).all() and np.isfinite(case.table).all())
    rates = last + np.cumsum([0, *rng.integers(1, 3, int(weights.sum()) - 1)])[::-1]
    assume(rates.any())
    norm = "ordered:" + ",".join(map(str, rates))
    least = case.optimum(lambda v, w: np.sort(np.repeat(v, w.astype(int)))[::-1] @ rates)[0]
    result = pipeline.solve(case.instance, norm=norm)
    assert result.lower_bound <= least * (1 + 1e-12)
    assert pipeline.verify(case.instance, result, strict=True)
    problem, certificate = make_request(case.instance, None, norm).problem(0, Clock()), result.certificate()
    curves = [dual for dual in certificate["duals"] if dual["kind"] == "curve"]
    for curve in curves * 6:
        lift, factor = rng.choice([0, 0.1 * least, 1e17]), rng.choice([1, 0.7, 1.05, 3])
        changed = {"starts": lift + factor * np.array(curve["starts"])}
        changed["alpha"] = lift + factor * np.array(curve["alpha"])
        changed["rates"] = np.array(curve["rates"]) * rng.choice([1, factor])
        duals = [*certificate["duals"], curve | changed]
        assert not certified_bound(problem, certificate | {"duals": duals}) > least * (1 + 1e-12)
