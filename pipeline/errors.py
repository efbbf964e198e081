"""The errors that callers may catch."""

from pipeline.result import Result
from pipeline.runtime.errors import CheckFailed, Infeasible, InputError, InputWarning, MissingExtra

__all__ = ["CheckFailed", "Infeasible", "InputError", "InputWarning", "Interrupted", "MissingExtra"]


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a solve early. `result` is the best solution found until then."""

    def __init__(self, result: Result) -> None:
        super().__init__("interrupted")
        self.result = result
