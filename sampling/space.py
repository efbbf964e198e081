"""What the samplers need to know about an instance, and what they return."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sampling.arrays import Floats, Ints


class Space(Protocol):
    """Weighted clients and candidate sites, seen one site at a time."""

    @property
    def masses(self) -> Floats:
        """(n,) positive client weights, in units of the smallest."""

    @property
    def separate_sites(self) -> bool:
        """Whether some client is not itself a candidate site."""

    def column(self, site: int) -> Floats:
        """(n,) finite distances from every client to `site`."""

    def nearest_site(self, client: int) -> int:
        """The site closest to `client`."""


@dataclass(frozen=True)
class Sample:
    """Distinct open sites, and each client's nearest one."""

    sites: Ints  # (m,) in the order of opening
    owners: Ints  # (n,) positions in `sites`
    distances: Floats  # (n,)


class Opened:
    """A growing set of open sites. Opening one is O(n)."""

    def __init__(self, space: Space, sites: Sequence[int] | Ints = ()) -> None:
        from sampling import kernels  # numba is slow to import

        self.kernels = kernels
        self.space = space
        self.slots: dict[int, int] = {}
        self.owners = np.zeros(len(space.masses), np.intp)
        self.distances = np.full(len(space.masses), np.inf)
        for site in sites:
            self.open(int(site))

    def __len__(self) -> int:
        return len(self.slots)

    def open(self, site: int) -> bool:
        """Open `site`; return False if it was open already."""
        if site in self.slots:
            return False
        self.kernels.move_closer(self.distances, self.owners, self.space.column(site), len(self.slots))
        self.slots[site] = len(self.slots)
        return True

    def sample(self) -> Sample:
        return Sample(np.array(list(self.slots), np.intp), self.owners, self.distances)


def never() -> bool:
    """The stopping rule of a run without a deadline."""
    return False
