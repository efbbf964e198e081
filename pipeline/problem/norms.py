"""Monotone symmetric norms of (value, weight) pairs. A client of weight 3 is three clients."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from lp.arrays import Floats, sums_by
from sampling.profile import top_sums


class Norm(ABC):
    """Values are finite and nonnegative; weights are positive."""

    @abstractmethod
    def value(self, values: Floats, weights: Floats) -> float: ...

    @abstractmethod
    def tangent(self, values: Floats, weights: Floats) -> "Ordered":
        """A subgradient: an ordered norm that is nowhere above this one, and meets it at `values`."""

    def leaves(self) -> list["Norm"]:
        """The norms of which this one is a mix or a maximum."""
        return [self]

    def combine(self, of_leaf: Callable[["Norm"], float]) -> float:
        """The value of this norm if each leaf had the value `of_leaf(leaf)`."""
        return of_leaf(self)


@dataclass(frozen=True, eq=False)
class Ordered(Norm):
    """peak * max + slope * sum + the sum of factors[i] * Top_counts[i]."""

    counts: Floats = field(default_factory=lambda: np.empty(0))  # increasing, below the total weight
    factors: Floats = field(default_factory=lambda: np.empty(0))
    peak: float = 0.0
    slope: float = 0.0

    @classmethod
    def of_steps(cls, ends: Floats, rates: Floats, total: float) -> "Ordered":
        """The norm that charges rates[i] for the weight from ends[i - 1] to ends[i], largest value first."""
        drops = rates - np.append(rates[1:], 0.0)
        inner = (ends < total) & (drops > 0)
        return cls(ends[inner], drops[inner], slope=float(np.maximum(drops[ends >= total], 0).sum()))

    @classmethod
    def mix(cls, terms: list[tuple[float, "Ordered"]]) -> "Ordered":
        counts, slots = np.unique(np.concatenate([term.counts for _, term in terms]), return_inverse=True)
        factors = np.concatenate([scale * term.factors for scale, term in terms])
        peak, slope = np.sum([(scale * term.peak, scale * term.slope) for scale, term in terms], axis=0)
        return cls(counts, sums_by(slots, factors, len(counts)), float(peak), float(slope))

    @property
    def is_max(self) -> bool:
        return not self.slope and not len(self.counts)

    @property
    def is_sum(self) -> bool:
        return not self.peak and not len(self.counts)

    def value(self, values: Floats, weights: Floats) -> float:
        total = self.peak * values.max() + self.slope * (weights @ values)
        return float(
            total + self.factors @ top_sums(values, weights, self.counts) if len(self.counts) else total
        )

    def tangent(self, values: Floats, weights: Floats) -> "Ordered":
        return self

    def pairwise(self, total: float) -> float:
        """The least factor of Top_1 to Top_(total - 1), if it has just those. So much of it is a sum over
        pairs of clients, of the larger value: it is 1 for the weights n, n - 1, ..., 1."""
        complete = len(self.counts) == total - 1 > 0 and not (self.counts % 1).any()
        return float(self.factors.min()) if complete else 0.0

    def coarse(self, most: int) -> "Ordered":
        """A similar norm with at most `most` Top terms: neighbours are merged, by equal shares of effect."""
        if len(self.counts) <= most:
            return self
        effect = np.cumsum(self.factors * np.sqrt(self.counts))
        groups = np.unique(np.ceil(effect / effect[-1] * most), return_inverse=True)[1]
        factors = sums_by(groups, self.factors)
        return Ordered(sums_by(groups, self.factors * self.counts) / factors, factors, self.peak, self.slope)


@dataclass(frozen=True)
class Power(Norm):
    """(sum of w * d^p)^(1/p), for p > 1."""

    p: float

    def value(self, values: Floats, weights: Floats) -> float:
        scale = values.max() or 1.0  # d^p itself may overflow
        return float(scale * (weights @ (values / scale) ** self.p) ** (1 / self.p))

    def tangent(self, values: Floats, weights: Floats) -> Ordered:
        if not values.any():
            values = np.ones_like(values)
        order = np.argsort(values)[::-1]
        ends, shape = np.cumsum(weights[order]), (values[order] / values.max()) ** (self.p - 1)
        rates = shape * self.value(values, weights) / (shape @ (weights * values)[order])
        return Ordered.of_steps(ends, rates, ends[-1])


@dataclass(frozen=True)
class Mix(Norm):
    """The sum of scale * norm over its terms."""

    terms: tuple[tuple[float, Norm], ...]

    def value(self, values: Floats, weights: Floats) -> float:
        return self.combine(lambda leaf: leaf.value(values, weights))

    def tangent(self, values: Floats, weights: Floats) -> Ordered:
        return Ordered.mix([(scale, term.tangent(values, weights)) for scale, term in self.terms])

    def leaves(self) -> list[Norm]:
        return [leaf for _, term in self.terms for leaf in term.leaves()]

    def combine(self, of_leaf: Callable[[Norm], float]) -> float:
        return sum(scale * term.combine(of_leaf) for scale, term in self.terms)


@dataclass(frozen=True)
class Maximum(Norm):
    """The largest of several norms."""

    parts: tuple[Norm, ...]

    def value(self, values: Floats, weights: Floats) -> float:
        return self.combine(lambda leaf: leaf.value(values, weights))

    def tangent(self, values: Floats, weights: Floats) -> Ordered:
        return max(self.parts, key=lambda part: part.value(values, weights)).tangent(values, weights)

    def leaves(self) -> list[Norm]:
        return [leaf for part in self.parts for leaf in part.leaves()]

    def combine(self, of_leaf: Callable[[Norm], float]) -> float:
        return max(part.combine(of_leaf) for part in self.parts)


def mix(terms: list[tuple[float, Norm]]) -> Norm:
    """The sum of scale * norm, with all ordered terms as one. Scales are positive."""
    ordered = [(scale, term) for scale, term in terms if isinstance(term, Ordered)]
    others = [(scale, term) for scale, term in terms if not isinstance(term, Ordered)]
    merged = [(1.0, Ordered.mix(ordered)), *others] if ordered else others
    return merged[0][1] if len(merged) == 1 and merged[0][0] == 1 else Mix(tuple(merged))
