"""What the schedule asks of a step."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

Job = Callable[[float], float]
"""Does about that much work and returns how much it did. A unit of work takes a nanosecond or two.

Jobs run side by side, so each writes only to what is its own.
"""


class Pass(NamedTuple):
    """Work on the whole problem, which is done in one piece and whose size is known beforehand."""

    stage: str  # to which its time is charged
    work: float
    run: Callable[[], None]
    setup: float = 0.0  # more work, which a pass of its kind takes only the first time


class Step(Protocol):
    def jobs(self) -> list[Job]:
        """The most promising first. None, if nothing more can be gained for now."""

    def settle(self) -> float:
        """Pass on what the jobs found. Returns the gain, in units of cost."""
