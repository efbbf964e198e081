"""Beside other packages. Every cost is recomputed here from the centers, ours too."""

import time
from functools import partial
from multiprocessing import TimeoutError, get_context

import numpy as np
from scipy.spatial.distance import cdist

import pipeline
from benchmarks import generated
from benchmarks.published import Published
from benchmarks.rows import Cases, Row, gap_of, timed

_DECIDED = 1.5  # once a peer has taken so many times our time, it is given no more instances
_PEER_LIMIT = 600  # seconds for an exact model


def cases(data: Published) -> Cases:
    for name in ("pcb3038", "rl5934"):
        for k in (10, 100, 500):
            yield f"{name}, k = {k}, beside FasterPAM", partial(_fasterpam, data, name, k)
    yield "100,000 x 64, k = 50, beside OneBatchPAM", _onebatch
    for name in ("pmed6", "pmed11"):
        yield f"{name}, `--prove`, beside spopt with HiGHS", partial(_spopt, data, name)
    yield "pmed1-40, `--prove`, beside pbp-pmedian", partial(_pbp, data)
    yield "u1060, `max`, k = 10 to 150, beside k-center", partial(_k_center, data)


def _distances(points: np.ndarray, centers: object) -> np.ndarray:
    return cdist(points, points[np.asarray(centers)]).min(axis=1)


def _fasterpam(data: Published, name: str, k: int) -> Row:
    """It gets our time for its matrix and restarts, and may finish the last one."""
    from kmedoids import fasterpam

    points = data.points(name)
    result, seconds = timed(lambda: pipeline.solve(pipeline.Instance.from_points(points), k))
    start, costs, first = time.perf_counter(), [], 0.0
    table = cdist(points, points)
    while not costs or time.perf_counter() - start < seconds:
        costs.append(_distances(points, fasterpam(table, k, random_state=len(costs)).medoids).sum())
        first = first or time.perf_counter() - start
    ours = _distances(points, result.centers).sum()
    return Row(
        f"{ours / min(costs):.5f} of its best cost in {len(costs)} restarts, {seconds:.1f} s;"
        f" its first answer: {first:.2f} s, {costs[0] / ours - 1:.2%} above ours",
        "1",
        bool(ours <= min(costs) * (1 + 1e-12)),
    )


def _onebatch() -> Row:
    from onebatch import OneBatchPAM

    points = generated.mixture(100_000, 64)
    result, seconds = timed(lambda: pipeline.solve(pipeline.Instance.from_points(points), 50))
    peer, its_seconds = timed(
        lambda: OneBatchPAM(n_medoids=50, random_state=0).fit(points.astype(np.float32))
    )
    ratio = _distances(points, result.centers).sum() / _distances(points, peer.medoid_indices_).sum()
    return Row(
        f"{ratio:.3f} of its cost; gap {gap_of(result):.1%}; {seconds:.0f} s against its {its_seconds:.1f} s",
        "1; 10%; 120 s",
        bool(ratio <= 1 and gap_of(result) <= 0.1 and seconds <= 120),
    )


def _spopt(data: Published, name: str) -> Row:
    import pulp
    from spopt.locate import PMedian

    table, k = data.paths(name), data.select(name, "sum")[0].k
    result, seconds = timed(lambda: pipeline.solve(pipeline.Instance.from_distances(table), k, prove=True))
    solver = pulp.HiGHS(msg=False, timeLimit=_PEER_LIMIT)
    model, its_seconds = timed(
        lambda: PMedian.from_cost_matrix(table, np.ones(len(table)), k).solve(solver, results=False)
    )
    opened = [site for site, variable in enumerate(model.fac_vars) if variable.value() > 0.5]
    ours, its = (table[:, centers].min(axis=1).sum() for centers in (result.centers, opened))
    return Row(
        f"{its_seconds / seconds:.0f} times as fast ({seconds:.2f} s, {its_seconds:.1f} s);"
        f" values {ours:g}, {its:g}",
        "20; equal",
        bool(result.optimal and ours == its and its_seconds >= 20 * seconds),
    )


def _k_center(data: Published) -> Row:
    from k_center import KCenter

    points, savings, times = data.points("u1060"), [], []
    for k in (known.k for known in data.select("u1060", "max")):
        result = pipeline.solve(pipeline.Instance.from_points(points), k, "max")
        peer, its_seconds = timed(partial(KCenter(n_clusters=k, random_state=0).fit, points))
        its = cdist(points, peer.cluster_centers_).min(axis=1).max()
        savings.append(1 - _distances(points, result.centers).max() / its)
        times.append((result.seconds, its_seconds))
    seconds, its_seconds = np.mean(times, axis=0)
    return Row(
        f"radius lower by {np.mean(savings):.1%} on average, {min(savings):.1%} at least;"
        f" mean {seconds:.1f} s against its {its_seconds:.3f} s",
        "20%",
        bool(min(savings) >= 0.2),
    )


def _pbp(data: Published) -> Row:
    """It takes no time limit, so it runs in a process that is ended at ours."""
    ours = its = 0.0
    proven = [0, 0]
    for known in data.select(r"pmed\d+", "sum"):
        table = data.paths(known.name)
        instance = pipeline.Instance.from_distances(table)
        result, seconds = timed(partial(pipeline.solve, instance, known.k, prove=True, time_limit=60))
        ours, proven[0] = ours + seconds, proven[0] + result.optimal
        if its > _DECIDED * max(ours, 30):
            continue
        with get_context("spawn").Pool(1) as pool:
            try:
                its, proven[1] = its + pool.apply_async(_by_pbp, (table, known.k)).get(62), proven[1] + 1
            except TimeoutError:
                its += 60
    return Row(
        f"ours {proven[0]} in {ours:.0f} s; its first {proven[1]} in {its:.0f} s",
        "40, no slower",
        proven[0] == 40 and ours <= its,
    )


def _by_pbp(table: np.ndarray, k: int) -> float:
    from pbp_pmedian import solve

    return timed(lambda: solve(table, p=k))[1]
