"""Adaptive sampling: the paper's Algorithm 1, its separate-sites variant, and the k-step Top-l sampler."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from sampling.space import Floats, Ints, Opened, Sample, Space, never

Rates = Callable[[Floats], Floats]
"""Maps the clients' distances to a subgradient of the objective, per unit of mass."""

# A subgradient may need a sort, so one serves until a fifth of the cost it weighs is gone.
_STALE_SHARE = 0.8


def constants(separate_sites: bool) -> tuple[float, float]:
    """(beta, rho) from the paper's Sections 3.1 and 4.2. Its tau equals rho."""
    return (5.0, 45.0) if separate_sites else (3.0, 35.0)


def sample_cap(k: int, separate_sites: bool = False) -> int:
    """The paper's number of draws, ceil(tau * (k + sqrt k))."""
    return math.ceil(constants(separate_sites)[1] * (k + math.sqrt(k)))


def adaptive_sample(
    space: Space,
    positions: Floats,
    thresholds: Floats,
    budgets: Floats,
    rng: np.random.Generator,
    *,
    size: int,
    cap: int,
    fixed: Sequence[int] | Ints = (),
    rates: Rates | None = None,
    epsilon: float = 0.0,
    stop: Callable[[], bool] = never,
) -> tuple[Sample, bool]:
    """Algorithm 1. Returns the sample, and whether no index is costly at the end.

    Index l is costly while Top_l(distances) > rho * (1 + epsilon) * B_l. Each step draws a client in
    proportion to (distance - beta * t_l)^+ for the largest costly l, or the first l if there is none,
    and opens its nearest site. Once those weights vanish, it draws in proportion to `rates` times
    distance (distance alone by default).

    It ends at `size` sites if no index is costly, at `cap` sites otherwise, and sooner when every
    client already has its nearest site or `stop()` is true.
    """
    beta, rho = constants(space.separate_sites)
    opened = Opened(space, fixed)
    drawer = _Drawer(opened, rng, rates)
    if not len(opened):
        opened.open(space.nearest_site(drawer.uniformly()))
    costly = len(positions) - 1
    while True:
        # Distances only fall, so an index that stops being costly need not be tested again.
        while costly >= 0 and not opened.kernels.exceeds(
            opened.distances, space.masses, float(positions[costly]), rho * (1 + epsilon) * budgets[costly]
        ):
            costly -= 1
        if len(opened) >= (cap if costly >= 0 else min(size, cap)) or stop():
            break
        client = drawer.beyond(beta * thresholds[max(costly, 0)])
        if client < 0:
            break
        opened.open(space.nearest_site(client))
    return opened.sample(), costly < 0


def top_sample(
    space: Space,
    k: int,
    threshold: float,
    rng: np.random.Generator,
    *,
    fixed: Sequence[int] | Ints = (),
    rates: Rates | None = None,
    stop: Callable[[], bool] = never,
) -> Sample:
    """Sampling for one Top-l norm, stopped at k centers (paper, Section 4.1).

    If `threshold` is close to the l-th largest optimal distance, the expected cost is O(log k) * OPT.
    """
    only, never_costly = np.array([float(threshold)]), np.array([np.inf])
    return adaptive_sample(
        space, np.ones(1), only, never_costly, rng, size=k, cap=k, fixed=fixed, rates=rates, stop=stop
    )[0]


class _Drawer:
    """Draws clients, none twice: the nearest site of a drawn client is open, so a repeat adds nothing."""

    def __init__(self, opened: Opened, rng: np.random.Generator, rates: Rates | None) -> None:
        self._opened, self._rng, self._rates = opened, rng, rates
        self._masses = opened.space.masses.astype(float)
        self._shares = np.zeros_like(self._masses)
        self._fresh_total = 0.0
        self._vanished_at = np.inf

    def uniformly(self) -> int:
        return self._take(self._draw(np.ones_like(self._masses), self._masses, 0.0)[0])

    def beyond(self, shift: float) -> int:
        """A client by the paper's rule, else by its share of the objective, else by distance, else -1."""
        distances, client = self._opened.distances, -1
        if shift < self._vanished_at:
            client = self._draw(distances, self._masses, shift)[0]
            if client < 0:
                self._vanished_at = shift
        if client < 0 and self._rates is not None:
            client, total = self._draw(distances, self._shares, 0.0)
            if total <= _STALE_SHARE * self._fresh_total:
                self._shares = self._masses * self._rates(distances)
                client, self._fresh_total = self._draw(distances, self._shares, 0.0)
        if client < 0:
            client = self._draw(distances, self._masses, 0.0)[0]
        return self._take(client)

    def _draw(self, distances: Floats, masses: Floats, shift: float) -> tuple[int, float]:
        return self._opened.kernels.draw(distances, masses, float(shift), self._rng.random())

    def _take(self, client: int) -> int:
        if client >= 0:
            self._masses[client] = self._shares[client] = 0.0
        return client
