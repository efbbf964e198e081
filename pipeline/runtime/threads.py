"""Threads. Work is cut into pieces that do not depend on their number, so neither does the answer."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from itertools import islice
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

_local = threading.local()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Use `count` threads, or all cores. BLAS gets one: the order of its sums depends on its threads."""
    before = getattr(_local, "count", None)
    _local.count = count
    try:
        with _libraries().limit(limits=1, user_api="blas"):
            yield
    finally:
        _local.count = before


def parallel_map(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """`map` on threads, in order. Only a few results are held at a time."""
    count, waiting = getattr(_local, "count", None) or cores(), iter(items)
    batch = list(islice(waiting, 8 * count))
    if count == 1 or len(batch) < 2:
        yield from map(function, batch)
        yield from map(function, waiting)
        return
    with ThreadPoolExecutor(count, initializer=setattr, initargs=(_local, "count", 1)) as pool:
        while batch:
            yield from pool.map(function, batch)
            batch = list(islice(waiting, 8 * count))


def slices(total: int, size: int) -> list[slice]:
    size = max(size, 1)
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]
