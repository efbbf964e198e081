"""What the schedule asks of a step."""

from collections.abc import Callable
from typing import Protocol

Job = Callable[[float], float]
"""Does about that much work and returns how much it did. A unit of work takes about a nanosecond.

Jobs run side by side, so each writes only to what is its own.
"""


class Step(Protocol):
    def jobs(self) -> list[Job]:
        """The most promising first. None, if nothing more can be gained for now."""

    def settle(self) -> float:
        """Pass on what the jobs found. Returns the gain, in units of cost."""
