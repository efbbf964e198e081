"""Large instances. Each runs in a fresh process, so that its peak memory is its own. Needs Linux."""

import re
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import pipeline
from benchmarks import generated
from benchmarks.published import Known, Published
from benchmarks.rows import Cases, Row, gap_of, timed, warm_up

Maker = Callable[[], pipeline.Instance]


class Figures(NamedTuple):
    seconds: float
    gib: float
    gap: float

    def __str__(self) -> str:
        return f"{self.seconds:.0f} s; {self.gib:.2f} GiB; gap {self.gap:.1%}"


def cases(data: Published) -> Cases:
    yield (
        "1,000,000 heavy-tailed 2-D points, k = 50, `sum`",
        partial(_within, _million, 50, "sum", 60, 0.05, 2),
    )
    for norm in ("top:5%", "max"):
        yield f"the same million, `{norm}`", partial(_within, _million, 50, norm, 120, 0.15)
    yield "`verify` with the certificate, for the million under `sum`", _verified
    yield "from 100,000 to 1,000,000 points, `sum`", _growth
    world = partial(_within, generated.places, 100, "top:10%", 120, 0.15)
    yield "GeoNames places by population, haversine, k = 100, `top:10%`", world
    yield "100,000-node road-like graph, k = 20, `sum`", partial(_within, _roads, 20, "sum", 120, None)
    for known in data.select("usa13509", "sum"):
        if known.k in (100, 1000):
            yield f"usa13509, k = {known.k:,}, `sum`", partial(_published, data, known)


def _million() -> pipeline.Instance:
    return pipeline.Instance.from_points(generated.heavy_tailed(1_000_000))


def _tenth() -> pipeline.Instance:
    return pipeline.Instance.from_points(generated.heavy_tailed(100_000))


def _roads() -> pipeline.Instance:
    return generated.roads(100_000)


def _solve(make: Maker, k: int, norm: str) -> Figures:
    warm_up()
    result = pipeline.solve(make(), k, norm)
    # Not getrusage: its peak is inherited from the parent process.
    peak = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())[1]
    return Figures(result.seconds, int(peak) / 2**20, gap_of(result))


@cache
def _apart(make: Maker, k: int, norm: str) -> Figures:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_solve, make, k, norm).result()


def _within(
    make: Maker, k: int, norm: str, seconds: float, gap: float | None, gib: float | None = None
) -> Row:
    found = _apart(make, k, norm)
    target = [
        f"{seconds} s",
        *([f"{gib} GiB"] if gib else []),
        f"gap {gap:.0%}" if gap else "a positive bound",
    ]
    met = found.seconds <= seconds and found.gap <= (gap or 1e300) and found.gib <= (gib or 1e300)
    return Row(str(found), "; ".join(target), met)


def _verified() -> Row:
    instance = _million()
    result = pipeline.solve(instance, 50)
    verdict, seconds = timed(lambda: pipeline.verify(instance, result))
    return Row(f"{seconds:.0f} s", "accepted", verdict.accepted)


def _growth() -> Row:
    small, large = _apart(_tenth, 50, "sum"), _apart(_million, 50, "sum")
    time, memory = large.seconds / small.seconds, large.gib / small.gib
    return Row(
        f"{time:.1f} times the time, {memory:.1f} times the memory (the smaller: {small})",
        "13; 10",
        time <= 13 and memory <= 10,
    )


def _published(data: Published, known: Known) -> Row:
    result = data.solve(known)
    above = result.cost / known.value - 1
    return Row(
        f"{result.seconds:.0f} s; {above:.3%} above the optimum; gap {gap_of(result):.2%}",
        "60 s; 0.5%",
        result.seconds <= 60 and above <= 0.005,
    )
