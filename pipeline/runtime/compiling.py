"""Notices when numba compiles, so that the user is told and the time limit is not spent on it."""

import time
from collections.abc import Callable
from functools import cache
from typing import Any

announcers: list[Callable[[], None]] = []
"""Each is called once, when the first kernel starts to compile."""


class _Pauses:
    """numba compiles under a global lock, so its events nest and never overlap."""

    def __init__(self) -> None:
        self.depth, self.total, self.since = 0, 0.0, 0.0

    def on_start(self, event: Any) -> None:
        if not self.depth:
            self.since = time.perf_counter()
        self.depth += 1
        while announcers:
            announcers.pop()()

    def on_end(self, event: Any) -> None:
        if self.depth == 1:
            self.total += time.perf_counter() - self.since
        self.depth -= 1


_pauses = _Pauses()


def solving_time() -> float:
    """Seconds on a clock that stands still while kernels compile."""
    return (_pauses.since if _pauses.depth else time.perf_counter()) - _pauses.total


@cache
def start_numba() -> None:
    """Pay numba's start-up once, before any clock runs."""
    from numba.core import event, registry

    event.register("numba:compile", type("Listener", (event.Listener,), _handlers())())
    registry.cpu_target.target_context.refresh()


def _handlers() -> dict[str, Any]:
    return {"on_start": staticmethod(_pauses.on_start), "on_end": staticmethod(_pauses.on_end)}
