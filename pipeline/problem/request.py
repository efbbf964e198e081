"""From an instance and the caller's choices to the problem that the solver sees. Validates them once."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lp.arrays import Ints
from pipeline.problem.distances.matrix import densified
from pipeline.problem.grammar import NormSpec, make_norm, norm_name
from pipeline.problem.instance import BaseInstance
from pipeline.problem.norms import Norm
from pipeline.problem.options import whole_number
from pipeline.problem.problem import Problem
from pipeline.problem.validate import Id
from pipeline.runtime.clock import Clock
from pipeline.runtime.errors import InputError, listing, quote
from pipeline.runtime.limits import MIB


@dataclass(frozen=True)
class Request:
    instance: BaseInstance
    k: int
    norm: Norm
    norm_name: str
    clients: Ints  # those of positive weight
    start: Ints | None

    def client_id(self, row: int) -> Id:
        return self.instance.ids[int(self.clients[row])]

    def problem(self, memory: float, clock: Clock) -> Problem:
        """On the dense path if all distances fit in `memory` MiB and a tenth of the time."""
        distances = self.instance._distances
        if len(self.clients) < distances.shape[0]:
            distances = distances.subset(self.clients, distances.sites)
        affordable = min(clock.remaining() / 10, 3.0) * 8e9 / (distances.pair_cost + 4)
        distances = densified(distances, min(memory * MIB, affordable))
        fixed = np.array(self.instance.fixed, np.intp)
        return Problem(distances, self.instance.weights[self.clients], self.k, fixed, self.norm)


def make_request(instance: BaseInstance, k: int | None, norm: NormSpec | None, start: Any = None) -> Request:
    if not isinstance(instance, BaseInstance):
        raise InputError(
            f"expected an Instance, not {type(instance).__name__}; use pipeline.load or Instance.from_points"
        )
    k = instance.k if k is None else whole_number("k", k, 1)
    if k is None:
        raise InputError("k, the number of centers, is not given; use -k (in Python, k=)")
    if k > instance.n_sites:
        raise InputError(f"k = {quote(k)} is above the number of sites, {instance.n_sites}")
    if k < len(instance.fixed):
        raise InputError(
            f"k = {k} is below the number of fixed sites, {len(instance.fixed)}; they count toward k"
        )
    clients, spec = np.flatnonzero(instance.weights), instance.norm if norm is None else norm
    made = make_norm(spec, instance.weights[clients])
    return Request(
        instance, k, made, norm_name(spec), clients, None if start is None else _start(instance, k, start)
    )


def _start(instance: BaseInstance, k: int, start: Any) -> Ints:
    given = getattr(start, "centers", start)  # a result, or positions
    sites = [whole_number("each site position in start", site, 0) for site in given]
    if outside := [site for site in sites if site >= instance.n_sites]:
        raise InputError(f"start: no site at position {listing(outside)}; there are {instance.n_sites} sites")
    if len(set(sites)) < len(sites):
        raise InputError("start: a site is given twice")
    sites = list(dict.fromkeys([*instance.fixed, *sites]))
    if len(sites) > k:
        counted = ", with the fixed ones," if instance.fixed else ""
        raise InputError(f"start: {len(sites)} sites{counted} are more than k = {k}")
    return np.array(sites, np.intp)
