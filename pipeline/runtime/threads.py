"""Threads. Work is cut into pieces that do not depend on their number, so neither does the answer."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from functools import cache
from itertools import islice
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

_local = threading.local()
_lock = threading.Lock()
_blas_limits: list[Any] = []  # one entry for each solve under way; the first holds the user's setting


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _new_pool(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, initializer=setattr, initargs=(_local, "count", 1))


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Use `count` threads, or all cores. BLAS gets one: the order of its sums depends on its threads."""
    before = getattr(_local, "count", None), getattr(_local, "pool", None)
    with _lock:
        _blas_limits.append(None if _blas_limits else _libraries().limit(limits=1, user_api="blas"))
    try:
        with _new_pool(count or cores()) as pool:
            _local.count, _local.pool = count, pool
            yield
    finally:
        _local.count, _local.pool = before
        with _lock:
            if limit := _blas_limits.pop():
                limit.restore_original_limits()


def parallel_map(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """`map` on threads, in order. Only a few results are held at a time."""
    count, waiting = getattr(_local, "count", None) or cores(), iter(items)
    batch = list(islice(waiting, 8 * count))
    if count == 1 or len(batch) < 2:
        yield from map(function, batch)
        yield from map(function, waiting)
        return
    shared = getattr(_local, "pool", None)
    with nullcontext(shared) if shared else _new_pool(count) as pool:
        while batch:
            running = pool.map(function, batch)
            batch = list(islice(waiting, 8 * count))
            yield from running


def slices(total: int, size: int) -> list[slice]:
    size = max(size, 1)
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]
