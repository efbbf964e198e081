"""Short lists of (client, site) pairs, the form in which the search and the bounds see an instance."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lp.arrays import Bools, Floats, Int32s, Ints


class Pairs(NamedTuple):
    """Each client's cheapest sites in order of cost, and the same pairs again by site.

    Client j has sites[starts[j]:starts[j + 1]]. No site off its list costs less than horizon[j].
    """

    starts: Ints
    sites: Int32s
    costs: Floats
    site_starts: Ints
    clients: Int32s
    site_costs: Floats
    horizon: Floats

    @classmethod
    def from_lists(cls, starts: Ints, sites: Int32s, costs: Floats, horizon: Floats, n_sites: int) -> "Pairs":
        by_site = sparse.csr_array(
            (costs, sites, starts.astype(np.int32)), shape=(len(horizon), n_sites)
        ).tocsc()
        site_starts, clients = by_site.indptr.astype(np.intp), by_site.indices.astype(np.int32, copy=False)
        return cls(starts, sites, costs, site_starts, clients, by_site.data, horizon)

    @property
    def n_sites(self) -> int:
        return len(self.site_starts) - 1

    def priced(self, cost: Callable[[Floats], Floats]) -> "Pairs":
        """The same pairs under a non-decreasing function of their costs."""
        with np.errstate(invalid="ignore"):
            horizon = np.where(np.isnan(horizon := cost(self.horizon)), np.inf, horizon)
        return self._replace(costs=cost(self.costs), site_costs=cost(self.site_costs), horizon=horizon)

    def of_sites(self, kept: Bools) -> "Pairs":
        """The instance in which only the `kept` sites exist. Site numbers do not change."""
        first = np.flatnonzero(np.take(kept, self.sites))
        starts = np.searchsorted(first, self.starts)
        return Pairs.from_lists(starts, self.sites[first], self.costs[first], self.horizon, self.n_sites)

    def of_clients(self, rows: Ints, limit: float) -> "Pairs":
        """Only these clients, numbered anew, and their pairs that cost less than `limit`."""
        lengths = self.starts[rows + 1] - self.starts[rows]
        ends = np.append(0, np.cumsum(lengths))
        listed = np.repeat(self.starts[rows] - ends[:-1], lengths) + np.arange(ends[-1])
        kept = np.flatnonzero(self.costs[listed] < limit)
        starts, horizon = np.searchsorted(kept, ends), np.minimum(self.horizon[rows], limit)
        return Pairs.from_lists(
            starts, self.sites[listed[kept]], self.costs[listed[kept]], horizon, self.n_sites
        )

    def nearest(self) -> Floats:
        """Each client's least listed cost, or infinity."""
        return (
            np.where(np.diff(self.starts) > 0, self.costs.take(self.starts[:-1], mode="clip"), np.inf)
            if len(self.costs)
            else np.full(len(self.horizon), np.inf)
        )

    def stacked(self, other: "Pairs") -> "Pairs":
        """With the `other` clients after these."""
        starts = np.append(self.starts, self.starts[-1] + other.starts[1:])
        sites, costs = np.append(self.sites, other.sites), np.append(self.costs, other.costs)
        return Pairs.from_lists(starts, sites, costs, np.append(self.horizon, other.horizon), self.n_sites)

    def below(self, limit: float) -> "Pairs":
        """Only the pairs that cost less than `limit`."""
        shorter = self._filter(self.costs < limit, self.site_costs < limit)
        return shorter._replace(horizon=np.minimum(self.horizon, limit))

    def within(self, limits: Floats) -> "Pairs":
        """The instance in which client j may not pay more than limits[j]."""
        by_client = self.costs <= np.repeat(limits, np.diff(self.starts))
        shorter = self._filter(by_client, self.site_costs <= limits[self.clients])
        return shorter._replace(horizon=np.where(limits < self.horizon, np.inf, self.horizon))

    def least(self, centers: Ints) -> Floats:
        """Each client's cost with `centers` open, or its horizon if none is on its list."""
        from lp.pair_kernels import lower_to

        costs = self.horizon.copy()
        lower_to(self.site_starts, self.clients, self.site_costs, centers, costs)
        return costs

    def _filter(self, by_client: Bools, by_site: Bools) -> "Pairs":
        first, second = np.flatnonzero(by_client), np.flatnonzero(by_site)
        return Pairs(
            np.searchsorted(first, self.starts),
            self.sites[first],
            self.costs[first],
            np.searchsorted(second, self.site_starts),
            self.clients[second],
            self.site_costs[second],
            self.horizon,
        )
