"""The text form of norms.

mix  = term {"+" term}
term = [number "*"] (name [":" number ["%"] {"," number}] | "max(" mix {"," mix} ")" | "(" mix ")")
"""

import re
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from lp.arrays import Floats
from pipeline.problem.custom import Custom
from pipeline.problem.norms import Maximum, Norm, Ordered, Power, mix
from pipeline.runtime.errors import InputError, quote, suggestion

NormSpec = str | Callable[[Floats], float]

_TOKEN = re.compile(r"(?P<number>-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?)|[a-z][a-z0-9_]*|\S")
_NAMES = ["sum", "median", "l1", "max", "center", "linf", "l2", "lp", "top", "ordered", "centdian"]
_DEEPEST = 8
_EXTREME = 1e12  # keeps nested factors from overflowing


def make_norm(spec: NormSpec, weights: Floats) -> Norm:
    """The norm for clients with these positive weights."""
    if callable(spec):
        return Custom(spec, weights)
    if not isinstance(spec, str):
        raise InputError(f"norm must be text such as 'top:10%', not {quote(spec)}")
    return _Parser(spec, float(weights.sum())).whole()


def norm_name(spec: NormSpec) -> str:
    return (
        spec.strip()
        if isinstance(spec, str)
        else f"callable:{getattr(spec, '__name__', type(spec).__name__)}"
    )


class _Parser:
    def __init__(self, text: str, total: float) -> None:
        self._text, self._total = text, total
        self._tokens = list(_TOKEN.finditer(text.lower()))
        self._at = 0

    def whole(self) -> Norm:
        norm = self._mix(0)
        if self._peek():
            self._fail(f"unexpected {quote(self._peek())}")
        return norm

    def _mix(self, depth: int) -> Norm:
        if depth > _DEEPEST:
            self._fail(f"brackets nest more than {_DEEPEST} deep")
        start, terms = self._at, [self._term(depth)]
        while self._take("+"):
            terms.append(self._term(depth))
        if not any(scale for scale, _ in terms):
            self._fail("every factor is 0", start)
        return mix([(scale, term) for scale, term in terms if scale])

    def _term(self, depth: int) -> tuple[float, Norm]:
        scale = 1.0
        if self._is_number():
            scale = self._number("a factor")
            self._expect("*")
        if self._peek() == "max" and self._peek(1) == "(":
            self._at += 2
            parts = [self._mix(depth + 1)]
            while self._take(","):
                parts.append(self._mix(depth + 1))
            self._expect(")")
            return scale, Maximum(tuple(parts)) if len(parts) > 1 else parts[0]
        if self._take("("):
            norm = self._mix(depth + 1)
            self._expect(")")
            return scale, norm
        return scale, self._named()

    def _named(self) -> Norm:
        name = self._peek()
        if name not in _NAMES:
            self._fail(
                f"unknown norm {quote(name)}; {suggestion(name, _NAMES)}" if name else "expected a norm"
            )
        self._at += 1
        if name in ("sum", "median", "l1"):
            return Ordered(slope=1.0)
        if name in ("max", "center", "linf"):
            return Ordered(peak=1.0)
        if name == "l2":
            return Power(2.0)
        self._expect(":")
        return {"lp": self._power, "top": self._top, "ordered": self._ordered, "centdian": self._centdian}[
            name
        ]()

    def _power(self) -> Norm:
        if self._take("inf"):
            return Ordered(peak=1.0)
        p = self._number("p")
        if p < 1:
            self._fail("p must be at least 1", self._at - 1)
        return Power(p) if p > 1 else Ordered(slope=1.0)

    def _top(self) -> Norm:
        start, count = self._at, self._number("the amount")
        if count == 0:
            self._fail("the amount must be above 0", start)
        if self._take("%"):
            if count > 100:
                self._fail("a share cannot be above 100%", start)
            count = self._total * count / 100 if count < 100 else self._total
        return Ordered.of_steps(np.array([count]), np.ones(1), self._total)

    def _ordered(self) -> Norm:
        start, rates = self._at, [self._number("a weight")]
        # Within max(...), a comma before "2*sum" starts the next norm.
        while self._peek() == "," and self._is_number(1) and self._peek(2) != "*":
            self._at += 1
            rates.append(self._number("a weight"))
            if rates[-1] > rates[-2]:
                cause = f"weight {len(rates)} ({rates[-1]:g}) is above the one before ({rates[-2]:g})"
                self._fail(f"ordered weights must not increase, but {cause}", self._at - 1)
        if rates[0] == 0:
            self._fail("the first weight must be above 0", start)
        return Ordered.of_steps(np.arange(1.0, len(rates) + 1), np.array(rates), self._total)

    def _centdian(self) -> Norm:
        share = self._number("the share of max")
        if share > 1:
            self._fail("the share of max must be between 0 and 1", self._at - 1)
        return Ordered(peak=share, slope=1 - share)

    def _number(self, what: str) -> float:
        if not self._is_number():
            self._fail(f"expected a number for {what}")
        value = float(self._peek())
        if value < 0:
            self._fail(f"{what} must not be negative")
        if value > _EXTREME or 0 < value < 1 / _EXTREME**2:
            self._fail(f"{what} must be between {1 / _EXTREME**2:g} and {_EXTREME:g}")
        self._at += 1
        return value

    def _peek(self, ahead: int = 0) -> str:
        return self._tokens[self._at + ahead][0] if self._at + ahead < len(self._tokens) else ""

    def _is_number(self, ahead: int = 0) -> bool:
        return bool(self._peek(ahead)) and self._tokens[self._at + ahead]["number"] is not None

    def _take(self, token: str) -> bool:
        found = self._peek() == token
        self._at += found
        return found

    def _expect(self, token: str) -> None:
        if not self._take(token):
            self._fail(f"expected {token!r}")

    def _fail(self, cause: str, at: int | None = None) -> NoReturn:
        at = self._at if at is None else at
        place = f"character {self._tokens[at].start() + 1}" if at < len(self._tokens) else "the end"
        raise InputError(f"norm {quote(self._text)}, at {place}: {cause}")
