"""The covering LP as a game: one player picks a client, the other a site, and wins if it covers the client.

If the clients have a mix against which every site wins less than 1/k, no k sites cover them all. Both play by
regret matching+, in turns (Tammelin 2014). It needs no step length, and is not slowed by the many sites that
cover nearly the same clients, which stall a subgradient ascent some percent short.
"""

import numpy as np

from lp.arrays import Floats, Int32s, Ints, sums_by
from lp.jit import inner, kernel
from lp.pairs import Pairs

_REMEMBERED = 150  # rounds, as which an earlier game counts in the mean
_FORGOTTEN = 1e-3  # of the largest share: a client that was played only long ago is not worth its passes
_TIGHTENINGS = 2  # later ones gain little
Lists = tuple[Ints, Int32s, Floats]


class Game:
    """The radius may change from one call of `play` to the next, and the strategies follow it."""

    def __init__(self, pairs: Pairs, fixed: Ints) -> None:
        self._pairs, self.rounds = pairs, 0
        self._served = pairs.least(fixed)  # from this radius on, a client cannot be played
        # For each player: the regrets, the mean strategy, and each move's chance against the other's last.
        self._clients, self._sites = np.zeros((3, len(self._served))), np.zeros((3, pairs.n_sites))

    def resume(self, other: "Game", clients: Ints, sites: Ints) -> None:
        """Go on from a game whose clients and sites have these numbers here."""
        for own, old, places in (
            (self._clients, other._clients, clients),
            (self._sites, other._sites, sites),
        ):
            own[:2] = [sums_by(places, row, own.shape[1]) for row in old[:2]]
        self.rounds = min(other.rounds, _REMEMBERED)

    @property
    def alpha(self) -> Floats:
        return self._clients[1]

    @property
    def y(self) -> Floats:
        return self._sites[1]

    def play(self, radius: float, rounds: int, work: float) -> tuple[float, float]:
        """A site covers what is nearer than `radius`. Returns about how many it takes, and the work."""
        pairs, allowed = self._pairs, 1.0 * (self._served >= radius)
        if not allowed.any():
            self.rounds += rounds
            return 0.0, 0.0
        lists = (pairs.starts, pairs.sites, pairs.costs), (pairs.site_starts, pairs.clients, pairs.site_costs)
        played, value, spent = _play(
            *lists, radius, allowed, self._clients, self._sites, self.rounds, rounds, float(work)
        )
        self.rounds += played
        return 1 / max(value, 1e-300), spent

    def multipliers(self, radius: float) -> tuple[Floats, float]:
        """For which no price is above 1, so it takes at least as many sites as their sum; and the work."""
        pairs, alpha = self._pairs, self.alpha * (self._served >= radius)
        alpha[alpha < _FORGOTTEN * alpha.max()] = 0.0
        return alpha, _tighten((pairs.starts, pairs.sites, pairs.costs), radius, alpha, pairs.n_sites)


@inner
def _turn(
    lists: Lists, radius: float, allowed: Floats, own: Floats, sign: float, blend: float, other: Floats
) -> tuple[float, float]:
    """One player learns and moves, which sets the other's chances. Returns the last chance, and the work."""
    starts, partners, costs = lists
    regrets, mean, chances, total, value = own[0], own[1], own[2], 0.0, 0.0
    for i in range(len(regrets)):
        total, value = total + regrets[i], value + regrets[i] * chances[i]
    value, total = value / total if total > 0.0 else 0.0, 0.0
    for i in range(len(regrets)):
        regrets[i] = max(regrets[i] + sign * (chances[i] - value), 0.0) * allowed[i]
        total += regrets[i]
    for i in range(len(regrets) if total == 0.0 else 0):
        regrets[i] = 1e-9 * allowed[i]
        total += regrets[i]
    out, work = other[2], 8.0 * len(regrets)
    for i in range(len(out)):
        out[i] = 0.0
    for i in range(len(regrets)):
        share = regrets[i] / total
        mean[i] += blend * (share - mean[i])
        if share > 0.0:
            for e in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                out[np.uint32(partners[e])] += share * (costs[e] < radius)
            work += starts[i + 1] - starts[i]
    return value, work


@kernel
def _play(
    by_client: Lists,
    by_site: Lists,
    radius: float,
    allowed: Floats,
    clients: Floats,
    sites: Floats,
    before: int,
    rounds: int,
    work: float,
) -> tuple[int, float, float]:
    """Up to so many `rounds` after those `before`. Returns how many, the sites' mean chance, and the work."""
    played, total, spent, every = 0, 0.0, 0.0, np.ones(sites.shape[1])
    while played < rounds and (spent < work or played < 2):
        blend = 4 / (before + played + 4)  # a round counts with the cube of its number
        # Each chance is against an answer to the player's move, so only their mean is fair.
        high, first = _turn(by_client, radius, allowed, clients, -1.0, blend, sites)
        low, second = _turn(by_site, radius, every, sites, 1.0, blend, clients)
        played, total, spent = played + 1, total + (low + (high or low)) / 2, spent + first + second
    return played, total / played, spent


@kernel
def _tighten(lists: Lists, radius: float, alpha: Floats, n_sites: int) -> float:
    """Divide each multiplier by the highest price among its own sites, not among all. Returns the work."""
    starts, sites, costs = lists
    prices, work = np.empty(n_sites), 0.0
    for _ in range(_TIGHTENINGS):
        for i in range(n_sites):
            prices[i] = 0.0
        for j in range(len(alpha)):
            for e in range(starts[j], starts[j + 1] if alpha[j] > 0.0 else 0):
                prices[sites[e]] += alpha[j] * (costs[e] < radius)
        for j in range(len(alpha)):
            highest = 1e-6 * alpha[j]  # a client without a site proves the radius alone
            for e in range(starts[j], starts[j + 1] if alpha[j] > 0.0 else 0):
                highest, work = max(highest, prices[sites[e]] * (costs[e] < radius)), work + 2.5
            alpha[j] = alpha[j] / highest if highest > 0.0 else 0.0
    return work
