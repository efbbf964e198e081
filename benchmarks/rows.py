"""What the suites share."""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

import pipeline

T = TypeVar("T")


class Row(NamedTuple):
    measured: str
    target: str = ""
    met: bool | None = None


Cases = Iterator[tuple[str, Callable[[], Row]]]


def timed(work: Callable[[], T]) -> tuple[T, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def gap_of(result: pipeline.Result) -> float:
    return np.inf if result.gap is None else result.gap


def warm_up() -> None:
    """Load the kernels, so that the first row is not charged for it."""
    points = np.random.default_rng(0).random((60, 2))
    for norm in ("sum", "max", "top:10%"):
        pipeline.solve(pipeline.Instance.from_points(points), 4, norm)
    pipeline.solve(pipeline.Instance.from_graph([(0, 1, 1.0), (1, 2, 2.0)]), 1)
