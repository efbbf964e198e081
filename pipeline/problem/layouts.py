"""Centers that the user gives: to score, or to compare with."""

from dataclasses import dataclass, field, replace

import numpy as np

from lp.arrays import Ints
from pipeline.problem.request import Request
from pipeline.runtime.errors import InputError


@dataclass(frozen=True)
class Layout:
    sites: list[int]  # positions among the candidates
    places: list[list[float]] = field(default_factory=list)  # coordinates of the others
    names: list[str] | None = None  # of those

    def __len__(self) -> int:
        return len(self.sites) + len(self.places)


def placed(request: Request, layout: Layout) -> tuple[Request, Ints]:
    """The request for the layout's k, with its places among the candidates, and the layout's positions."""
    instance, capacity, count = request.instance, request.capacity, request.instance.n_sites
    if not len(layout):
        raise InputError("the layout has no centers")
    if layout.places:
        instance = instance._with_added_sites(np.array(layout.places, float), layout.names)
        if capacity and np.ptp(np.minimum(capacity.limits, 1e300)) > 0:
            raise InputError(
                "the capacities of places that are no candidates are not known; give one --capacity for all"
            )
        capacity = capacity and replace(capacity, limits=np.resize(capacity.limits, instance.n_sites))
    sites = np.array([*layout.sites, *range(count, instance.n_sites)], np.intp)
    return replace(request, instance=instance, k=len(sites), start=None, capacity=capacity), sites
