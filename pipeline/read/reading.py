"""The choices that settle how a file is read."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pipeline.runtime.errors import InputError, quote, suggestion

KINDS = ("points", "matrix", "long", "edges")
GIVEN = "\0"
"""For `weight`: the caller has the weights, so a column named like them has no role."""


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
    crs: str | None = None
    layer: str | None = None
    triangle: str | None = None
    capacity: float | str | None = None
    load: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.columns, str):
            object.__setattr__(self, "columns", self.columns.split(","))
        if self.crs is not None:
            object.__setattr__(self, "crs", str(self.crs))
        if self.triangle not in (None, "mirror", "keep"):
            raise InputError(f"triangle must be 'mirror' or 'keep', not {quote(self.triangle)}")
        if self.kind not in (None, *KINDS):
            raise InputError(f"unknown kind of table {quote(self.kind)}; {suggestion(self.kind, KINDS)}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be '.' or ',', not {quote(self.decimal)}")

    def refuse(self, what: str, *names: str) -> None:
        """A choice that has no meaning for this input is an error, so that it is never ignored silently."""
        for name in names:
            if getattr(self, name) not in (None, False):
                raise InputError(f"--{name.replace('_', '-')} does not apply to {what}")
