"""Whether k centers can reach every client, when some pairs are unreachable."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from lp.arrays import Bools, Ints
from pipeline.problem.capacity import FIT
from pipeline.problem.problem import Problem
from pipeline.runtime.clock import Clock
from pipeline.runtime.errors import Infeasible, InputError, listing, quote
from pipeline.runtime.threads import slices

_MOST_TESTED = 1e8  # pairs, for whether each client can reach a site that holds it


def reaching_centers(problem: Problem, id_of: Callable[[int], object], clock: Clock) -> Ints | None:
    """k centers that reach everyone, or None if any do. Raises `Infeasible` if none do."""
    found = None if problem.rule.forgives else problem.distances.reach()
    if found is None:
        return None
    classes, reach = found

    def named(missed: Bools) -> str:
        clients = np.flatnonzero(missed[classes])
        subject = "client {} is" if len(clients) == 1 else "clients {} are"
        return subject.format(listing(id_of(int(client)) for client in clients)) + " unreachable"

    if (alone := np.diff(reach.indptr) == 0).any():
        raise Infeasible(f"{named(alone)} from every site")
    centers, missed = _greedy(reach.astype(float), np.bincount(classes), problem)
    # Greedy is exact when no site serves two classes, as in an undirected graph.
    if missed.any() and reach.sum(axis=0).max() > 1:
        from lp.mip import solve_mip
        from lp.models import cover_model

        lists = np.split(reach.indices, reach.indptr[1:-1])
        answer = solve_mip(
            cover_model(lists, problem.k, problem.fixed), None, clock.remaining(), clock.expired
        )
        if answer.centers is not None:
            return problem.filled(answer.centers)
        if not answer.finished:
            raise InputError(f"time ran out before {problem.k} centers that reach every client were found")
    if missed.any():
        raise Infeasible(
            f"no choice of k = {problem.k} centers reaches every client; with a good one, {named(missed)}."
            " Raise k, or add the missing distances"
        )
    return problem.filled(centers)


def _greedy(reach: sparse.csr_array, sizes: Ints, problem: Problem) -> tuple[Ints, Bools]:
    by_site, centers = sparse.csr_array(reach.T), list(problem.fixed)
    missed = by_site[problem.fixed].sum(axis=0) == 0
    while len(centers) < problem.k and missed.any():
        centers.append(site := int((by_site @ (sizes * missed)).argmax()))
        missed[by_site.indices[by_site.indptr[site] : by_site.indptr[site + 1]]] = False
    return np.array(centers, np.intp), missed


def require_room(problem: Problem, id_of: Callable[[int], object]) -> None:
    """Raises `Infeasible` if the capacities plainly cannot hold the loads."""
    if not (capacity := problem.capacity):
        return
    loads, largest = capacity.loads, capacity.limits[capacity.most(problem.k, problem.fixed)] * FIT
    if loads.sum() > largest.sum() * FIT:
        raise Infeasible(
            f"the loads add up to {loads.sum():,.10g}, but"
            f" {problem.k} centers hold at most {largest.sum():,.10g};"
            " raise k or the capacities"
        )
    distances, room = (
        problem.distances,
        np.full(len(loads), largest.sum() if capacity.split else largest.max()),
    )
    if (problem.rule.limit < np.inf or distances.reach()) and len(loads) * distances.shape[1] <= _MOST_TESTED:
        for part in slices(len(loads), distances.tile[0]):
            block = distances.block(distances.rows[part], distances.sites)
            offered = np.where((block <= problem.rule.limit) & np.isfinite(block), capacity.limits * FIT, 0.0)
            room[part] = np.minimum(
                room[part], offered.sum(axis=1) if capacity.split else offered.max(axis=1)
            )
    if (over := loads > room).any():
        client = int(over.argmax())
        raise Infeasible(
            f"client {quote(id_of(client))} has a load of"
            f" {loads[client]:,.10g}, but the sites that it can use hold"
            f" at most {room[client]:,.10g}" + ("" if capacity.split else "; --split lets centers share it")
        )
