"""From a solution of the problem to a `Result` about the instance, zero-weight clients included."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lp.arrays import Floats, Ints
from pipeline.problem.instance import BaseInstance
from pipeline.problem.options import Options
from pipeline.problem.problem import Solution, members
from pipeline.problem.request import Request
from pipeline.result import FORMAT, Cluster, Result, relative_gap
from pipeline.runtime.errors import listing
from pipeline.stages.journal import Journal


@dataclass(frozen=True)
class Conclusion:
    solution: Solution
    walk: str
    guarantee: str = "unproven"
    bound: float | None = None
    certified_bound: float | None = None  # the part of `bound` that `evidence` proves
    evidence: dict[str, Any] | None = None


def assemble(request: Request, options: Options, conclusion: Conclusion, journal: Journal) -> Result:
    instance, cost, bound = request.instance, conclusion.solution.cost, conclusion.bound
    centers = np.sort(conclusion.solution.centers)
    slots, values = instance._distances.nearest(centers)
    _assign_centers_to_themselves(instance, centers, slots)
    lost = np.flatnonzero(np.isinf(values))
    slots[lost] = len(centers)
    if len(lost):
        journal.warn(f"no center can be reached from {listing(instance.ids[int(j)] for j in lost)}")
    by_solver = bound != conclusion.certified_bound
    certificate = conclusion.evidence and {
        "format": FORMAT,
        "k": request.k,
        "norm": request.norm_name,
        "lower_bound": conclusion.certified_bound,
        "solver_bound": bound if by_solver else None,
        **conclusion.evidence,
    }
    return Result(
        name=instance.name,
        mode=options.mode,
        k=request.k,
        norm=request.norm_name,
        seed=options.seed,
        centers=centers.tolist(),
        center_ids=[instance.site_ids[site] for site in centers.tolist()],
        assignment=np.array([*centers.tolist(), None], object)[slots].tolist(),
        cost=cost,
        lower_bound=bound,
        gap=None if bound is None else relative_gap(cost, bound),
        optimal=bound == cost,
        guarantee=conclusion.guarantee,
        bound_source=None if bound is None else "mip" if by_solver else "certificate",
        walk=conclusion.walk,
        stopped=None,
        clusters=_clusters(instance, centers, slots, values),
        stages=journal.stages(),
        checks=list(journal.checks),
        seconds=0.0,
        warnings=[*instance.warnings, *journal.warnings],
        distances=values,
        _certificate=certificate or None,
    )


def _assign_centers_to_themselves(instance: BaseInstance, centers: Ints, slots: Ints) -> None:
    """Among duplicates, a client that is itself a center belongs to that one."""
    if (home := instance._distances.home) is not None:
        own = np.flatnonzero(np.isin(home, centers))
        slots[own] = np.searchsorted(centers, home[own])


def _clusters(instance: BaseInstance, centers: Ints, slots: Ints, values: Floats) -> list[Cluster]:
    clusters, fixed = [], set(instance.fixed)
    for center, clients in zip(centers.tolist(), members(slots, len(centers) + 1), strict=False):
        counted = clients[instance.weights[clients] > 0]
        farthest = int(counted[values[counted].argmax()]) if len(counted) else None
        clusters.append(
            Cluster(
                center=center,
                id=instance.site_ids[center],
                name=instance.site_names[center] if instance.site_names else None,
                fixed=center in fixed,
                clients=len(clients),
                load=float(instance.weights[clients].sum()),
                farthest=None if farthest is None else instance.ids[farthest],
                farthest_name=instance.names[farthest] if instance.names and farthest is not None else None,
                radius=0.0 if farthest is None else float(values[farthest]),
            )
        )
    return clusters
