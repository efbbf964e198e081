"""The choices that settle how a file is read."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pipeline.runtime.errors import InputError, quote, suggestion

KINDS = ("points", "matrix", "long", "edges")


@dataclass(frozen=True)
class Reading:
    """The keyword arguments of `pipeline.load`, which describes them."""

    kind: str | None = None
    columns: Sequence[str] | None = None
    id: str | None = None
    weight: str | None = None
    cost: str | None = None
    metric: str | None = None
    sites: Path | None = None
    weights: Path | None = None
    fixed: Sequence[str | int] | None = None
    directed: bool = False
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    blank_unreachable: bool = False

    def __post_init__(self) -> None:
        if self.kind not in (None, *KINDS):
            raise InputError(f"unknown kind of table {quote(self.kind)}; {suggestion(self.kind, KINDS)}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be '.' or ',', not {quote(self.decimal)}")

    def refuse(self, what: str, *names: str) -> None:
        """A choice that has no meaning for this input is an error, so that it is never ignored silently."""
        for name in names:
            if getattr(self, name) not in (None, False):
                raise InputError(f"--{name.replace('_', '-')} does not apply to {what}")
