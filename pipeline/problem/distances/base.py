"""The interface through which everything else sees distances."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lp.arrays import Floats, Ints
from pipeline.runtime.threads import parallel_map, slices

BLOCK = 2**20  # entries that a blocked pass holds at a time
_LANDMARKS = 12  # enough to tell the places of a road map apart


class Balls(NamedTuple):
    """One row of `distances` for each group of clients.

    If its spread is 0, no member is closer to a site than the row says. Otherwise the row is the members'
    weighted mean, distance is convex in position, and all lie within the spread of it.
    """

    groups: Ints
    distances: "Distances"
    spreads: Floats


class Distances(ABC):
    """d(client, site): nonnegative, and infinite where the site cannot be reached."""

    shape: tuple[int, int]
    home: Ints | None
    """Each client's own site, at distance 0. None if some client is not a site."""
    pair_cost = 1.0
    """The work of one distance below a given radius, relative to points in the plane."""
    convex = False
    """Whether `balls` gives means, which err only by the square of their spread."""
    prunes = False
    """Whether pairs beyond a given radius cost next to nothing."""

    @abstractmethod
    def block(self, rows: Ints, sites: Ints, radii: Floats | None = None) -> Floats:
        """(rows, sites), newly allocated. An entry above its row's radius may be given as infinite."""

    @abstractmethod
    def subset(self, rows: Ints, sites: Ints) -> "Distances":
        """The distances between these clients and these sites, numbered anew."""

    @abstractmethod
    def between(self, sites: Ints) -> Floats:
        """(sites, sites), symmetric with a zero diagonal. A metric if `is_metric`."""

    @property
    @abstractmethod
    def is_metric(self) -> bool:
        """Whether the triangle inequality is known to hold."""

    @property
    @abstractmethod
    def integral(self) -> bool:
        """Whether every finite distance is known to be a whole number."""

    @property
    def stand_in(self) -> float:
        """What the three stages take for an infinite distance: far above every finite one."""
        return np.inf

    @cached_property
    def rows(self) -> Ints:
        return np.arange(self.shape[0])

    @cached_property
    def sites(self) -> Ints:
        return np.arange(self.shape[1])

    @property
    def tile(self) -> tuple[int, int]:
        """The shape of block that is quickest to work through."""
        return max(BLOCK // 4 // self.shape[1], 1), self.shape[1]

    def close_pairs(self, rows: Ints, sites: Ints, radii: Floats) -> tuple[Ints, Ints, Floats] | None:
        """The entries of `block` that may be within their radii, as (row, column, distance) arrays.

        None unless they are few, and quicker to find than the block.
        """
        return None

    def column(self, site: int) -> Floats:
        return self.block(self.rows, np.array([site]))[:, 0]

    def table(self, rows: Ints, sites: Ints) -> Floats:
        """`block`, on all threads."""
        table = np.empty((len(rows), len(sites)))

        def fill(part: slice) -> None:
            table[part] = self.block(rows[part], sites)

        list(parallel_map(fill, slices(len(rows), BLOCK // 4 // len(sites))))
        return table

    def nearest(self, sites: Ints) -> tuple[Ints, Floats]:
        """For each client, the position in `sites` of its nearest one, and the distance."""

        def least(part: slice) -> tuple[Ints, Floats]:
            block = self.block(self.rows[part], sites)
            slots = block.argmin(axis=1)
            return slots, block[np.arange(len(slots)), slots]

        slots, values = zip(*parallel_map(least, slices(self.shape[0], BLOCK // len(sites))), strict=True)
        return np.concatenate(slots), np.concatenate(values)

    def ranked(self, sites: Ints, rank: int) -> Floats:
        """Each client's distance to its `rank`-th nearest of `sites`, counting from 1."""

        def select(part: slice) -> Floats:
            return np.partition(self.block(self.rows[part], sites), rank - 1)[:, rank - 1].copy()

        return np.concatenate(list(parallel_map(select, slices(self.shape[0], BLOCK // len(sites)))))

    @cached_property
    def closest(self) -> tuple[Ints, Floats]:
        """Each client's nearest site of all, and the distance."""
        return self.nearest(self.sites) if self.home is None else (self.home, np.zeros(self.shape[0]))

    def patches(self, radii: Floats) -> Iterator[tuple[Ints, Ints]]:
        """(rows, sites) that hold every pair within its row's radius. A negative radius skips the row."""
        rows = np.flatnonzero(radii >= 0)
        for part in slices(len(rows), min(256, 16 * self.tile[0])):
            yield rows[part], self.sites

    def sums_by_site(self, term: Callable[[Ints, Floats], Floats], radii: Floats) -> Floats:
        """Adds up `term(rows, block)`, a value for each column, over blocks that tile the `patches`."""

        def of_patch(patch: tuple[Ints, Ints]) -> tuple[Ints, Floats]:
            (rows, sites), sums = patch, np.zeros(len(patch[1]))
            for down, across in product(slices(len(rows), self.tile[0]), slices(len(sites), self.tile[1])):
                sums[across] += term(rows[down], self.block(rows[down], sites[across], radii[rows[down]]))
            return sites, sums

        totals = np.zeros(self.shape[1])
        for sites, sums in parallel_map(of_patch, self.patches(radii)):
            totals[sites] += sums
        return totals

    def balls(self, labels: Ints, rows: Ints, weights: Floats) -> "Balls | None":
        """Groups of clients, like the cells `labels` with members `rows`. None if that is not possible."""
        return None

    def thinned(self, radius: float) -> "tuple[Ints, Distances]":
        """Groups of sites within `radius` of a place: each site's group, and distances to the rims."""
        return self.sites, self

    def reach(self) -> tuple[Ints, sparse.csr_array] | None:
        """Each client's class, and the sites that each class can reach. None if all can reach all."""
        return None

    @cached_property
    def embedding(self) -> Floats:
        """(n, dimensions): coordinates in which close clients are close. Here, distances to landmarks."""
        columns, far = [], np.full(self.shape[0], np.inf)
        for _ in range(_LANDMARKS):
            site = self.block(np.array([far.argmax()]), self.sites).argmin()
            columns.append(np.minimum(self.column(int(site)), self.stand_in))
            far = np.minimum(far, columns[-1])
        return np.column_stack(columns)

    def _home_of(self, rows: Ints, sites: Ints) -> Ints | None:
        """`home` for a subset."""
        if self.home is None:
            return None
        position = np.full(self.shape[1], -1)
        position[sites] = np.arange(len(sites))
        home = position[self.home[rows]]
        return home if (home >= 0).all() else None
